/* "spamtest" and "virustest": RFC 5235. A verdict is scaled as Pigeonhole scales it. */
#include "lda/sieve/extensions/spamtest.h"

#include <regex.h>

#include "lda/modules/pcre_module.h"
#include "lda/sieve/match.h"

enum { VALUE_LIMIT = 2048 };

#define NUMBER "([-+]?[0-9]+(\\.[0-9]+)?)"
#define SCORE_OR_HITS "^[A-Za-z]*,? *[a-z]+=" NUMBER
#define ANY_TEXT NULL
#define TEXTS(...) (struct pair[]){__VA_ARGS__}, COUNT(((struct pair[]){__VA_ARGS__}))

/* A verdict goes from 0, clean, to 1, certain. */
#define NOT_TESTED (-1.0)

/*
 * What is read where the site has configured nothing. Only the fields of the lowest rank that
 * the message has count, and of those the worst verdict, because a sender can add fields too.
 */
struct usual_field {
    int rank;
    struct scanner_settings settings;
};

static const struct usual_field spam_fields[] = {
    /* rspamd, and SpamAssassin or Amavis, with their own thresholds */
    {1, {{"X-Spamd-Result", "\\[ *" NUMBER " */"}, .max = {"X-Spamd-Result", "/ *" NUMBER " *]"}}},
    {1, {{"X-Spam-Status", SCORE_OR_HITS}, .max = {"X-Spam-Status", "required=" NUMBER}}},
    /* the same with the thresholds that they are shipped with */
    {2, {{"X-Rspamd-Score", "^" NUMBER}, .max_value = 15}},
    {2, {{"X-Spamd-Bar", "^([+]*)"}, VERDICT_STRLEN, 15}},
    {3, {{"X-Spam-Score", NUMBER}, .max_value = 5}},
    {3, {{"X-Spam-Status", "score=" NUMBER}, .max_value = 5}},
    {4, {{"X-Spam-Level", "^([*]*)$"}, VERDICT_STRLEN, 5}},
    {4, {{"X-Spam-Flag"}, VERDICT_TEXT, .texts = {TEXTS({"0", "No"}, {"10", "Yes"})}}},
    {4, {{"X-Spam", "^([A-Za-z]+)"}, VERDICT_TEXT, .texts = {TEXTS({"0", "No"}, {"10", "Yes"})}}},
    {4,
     {{"X-Spam-Status", "^([A-Za-z]+)"},
      VERDICT_TEXT,
      .texts = {TEXTS({"0", "No"}, {"10", "Yes"})}}},
    {0},
};

/* rspamd's X-Virus has the name of the virus. */
static const struct usual_field virus_fields[] = {
    {1,
     {{"X-Virus"},
      VERDICT_TEXT,
      .texts = {TEXTS({"0", "No"}, {"0", "None"}, {"0", "Clean"}, {"5", ANY_TEXT})}}},
    {1, {{"X-Amavis-Alert", "^(INFECTED)"}, VERDICT_TEXT, .texts = {TEXTS({"5", "INFECTED"})}}},
    {1,
     {{"X-Virus-Status", "^([A-Za-z]+)"},
      VERDICT_TEXT,
      .texts = {TEXTS({"0", "Clean"}, {"0", "No"}, {"5", "Infected"}, {"5", "Yes"})}}},
    {1,
     {{"X-Spam-Virus", "^([A-Za-z]+)"}, VERDICT_TEXT, .texts = {TEXTS({"0", "No"}, {"5", "Yes"})}}},
    {1, {{"X-Virus-Scanned"}, VERDICT_TEXT, .texts = {TEXTS({"0", ANY_TEXT})}}},
    {0},
};

static bool reads(const struct scanner_settings *settings, const char *field)
{
    return equal_nocase(settings->status.field, field) || equal_nocase(settings->max.field, field);
}

static bool any_reads(const struct usual_field *usual, const char *field)
{
    while (usual->rank != 0 && !reads(&usual->settings, field))
        usual++;
    return usual->rank != 0;
}

bool verdict_is_out_of_reach(const struct run *run, const char *field)
{
    static const char *const others[] = {
        "Authentication-Results", "ARC-*",      "Received-SPF",   "X-Spam-Report",
        "X-Rspamd-Action",        "X-Bogosity", "X-DSPAM-Result", NULL};
    const struct config *config = run->host->config;

    if (run->frame->script->from_site || equal_nocase(field, "Subject"))
        return false;
    if (field_is_one_of(&(struct field){.name = bytes_of(field)}, others))
        return true;
    return any_reads(spam_fields, field) || any_reads(virus_fields, field) ||
           reads(&config->spamtest, field) || reads(&config->virustest, field);
}

/* Reads the first field of the name, which is the one that the last scanner added. */
static bool find_piece(struct run *run, regex_engine *engine, const struct field_pattern *pattern,
                       struct bytes *piece)
{
    const struct field *field = header_find(&run->header, pattern->field);

    if (field == NULL)
        return false;
    *piece = field_decoded(run, field);
    if (pattern->regex == NULL)
        return true;

    const char *text = arena_format(run->scratch, "%.*s", VALUE_LIMIT, piece->data);
    struct regex_reply reply = engine(pattern->regex, bytes_of(text), REG_EXTENDED);
    regmatch_t group = reply.captures[1];

    if (reply.code != 0 || reply.capture_count < 2 || group.rm_so < 0)
        return false;
    *piece = (struct bytes){text + group.rm_so, (size_t)(group.rm_eo - group.rm_so)};
    return true;
}

static bool read_score(enum verdict_type type, struct bytes piece, double *score)
{
    if (type == VERDICT_SCORE)
        return score_read(piece, score);
    for (size_t i = 1; i < piece.length; i++)
        if (piece.data[i] != piece.data[0])
            return false;
    *score = (double)piece.length;
    return true;
}

/* "top" is the value of a certain verdict: 10 or 5. */
static double verdict_by(struct run *run, regex_engine *engine,
                         const struct scanner_settings *settings, int top)
{
    double score, max = settings->max_value;
    struct bytes piece;

    if (!find_piece(run, engine, &settings->status, &piece))
        return NOT_TESTED;
    if (settings->type == VERDICT_TEXT) {
        EACH (pair, &settings->texts) {
            bool fits = pair->value == ANY_TEXT || bytes_equal_nocase(piece, pair->value);

            if (fits && score_read(bytes_of(pair->name), &score))
                return score / top;
        }
        return NOT_TESTED;
    }
    if (!read_score(settings->type, piece, &score))
        return NOT_TESTED;
    if (settings->max.field != NULL && find_piece(run, engine, &settings->max, &piece))
        score_read(piece, &max);
    if (max <= 0)
        return NOT_TESTED;
    return score > 0 ? score / max : 0;
}

static double usual_verdict(struct run *run, const struct usual_field *fields, int top)
{
    double worst = NOT_TESTED;

    for (const struct usual_field *field = fields; field->rank != 0; field++) {
        double verdict = verdict_by(run, regex_run_engine, &field->settings, top);

        if (verdict > worst)
            worst = verdict;
        if (worst >= 0 && field[1].rank != field->rank)
            break;
    }
    return worst;
}

static bool test_verdict(struct run *run, const struct node *node,
                         const struct scanner_settings *settings, const struct usual_field *usual,
                         int top, bool *truth)
{
    struct match match = match_start(run, node, node->operands[0]);
    const char *missing = scanner_missing_key(settings);
    const struct pcre_module *pcre = NULL;
    double verdict;
    int value = 0;

    if (missing != NULL)
        return FAIL_RUN(run, node, "%s.status_header needs %s as well", node->word->name, missing);
    if (run->host->config->sieve.regex == REGEX_PCRE2 && !module_pcre(&pcre, run->why))
        return FAIL(run->why, "4.3.0", "%s", run->why->text);
    if (settings->status.field != NULL)
        verdict = verdict_by(run, pcre != NULL ? pcre->run : regex_run_engine, settings, top);
    else
        verdict = usual_verdict(run, usual, top);
    if (verdict > 1)
        verdict = 1;
    if (verdict >= 0 && node_tag(node, "percent") != NULL)
        value = (int)(verdict * 100 + 0.001);
    else if (verdict >= 0)
        value = (int)(verdict * (top - 1) + 1.001);

    /* Section 3.1: the count says whether the message was tested. */
    bool counts_as_none = match.type->counts && verdict < 0;
    if (!counts_as_none && !match_offer(&match, bytes_of(arena_format(run->scratch, "%d", value))))
        return false;
    return match_finish(&match, truth);
}

static bool test_spam(struct run *run, const struct node *node, bool *truth)
{
    return test_verdict(run, node, &run->host->config->spamtest, spam_fields, 10, truth);
}

static bool test_virus(struct run *run, const struct node *node, bool *truth)
{
    return test_verdict(run, node, &run->host->config->virustest, virus_fields, 5, truth);
}

static const struct word spam[] = {{"spamtest", MATCH_GROUPS " percent", "L", .test = test_spam},
                                   {0}};
static const struct word virus[] = {{"virustest", MATCH_GROUPS, "L", .test = test_virus}, {0}};
static const struct tag plus[] = {{"percent", "percent"}, {0}};

const struct extension sieve_spamtest = {"spamtest", spam};
const struct extension sieve_spamtestplus = {"spamtestplus", NULL, plus, .implies = "spamtest"};
const struct extension sieve_virustest = {"virustest", virus};
