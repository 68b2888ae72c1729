/* RFC 5232. */
#include <string.h>

#include "lda/maildir/keywords.h"
#include "lda/sieve/match.h"
#include "mime/base/utf8.h"

enum { FLAG_LIMIT = 100, FLAG_LENGTH_LIMIT = 64 };

/* Section 2: an IMAP atom, or a system flag that can be set. Anything else is ignored. */
static bool is_flag(const char *flag)
{
    return system_flag_letter(flag) != '\0' ||
           (is_ascii(bytes_of(flag)) && is_printable(bytes_of(flag)) &&
            strpbrk(flag, "(){%*\"\\]") == NULL && strlen(flag) <= FLAG_LENGTH_LIMIT);
}

static void add_flags(struct arena *arena, struct strings *flags, const char *string)
{
    struct strings words = strings_split(arena, string, " ");

    EACH (word, &words)
        if (flags->count < FLAG_LIMIT && is_flag(*word) && !strings_have_nocase(flags, *word))
            strings_add(arena, flags, *word);
}

static struct strings flags_of(struct run *run, const struct argument *argument)
{
    struct values strings = run_strings(run, argument);
    struct strings flags = {0};

    EACH (string, &strings)
        add_flags(run->scratch, &flags, string->data);
    return flags;
}

struct strings flags_to_store(struct run *run, const struct node *node)
{
    const struct tagged *tagged = node != NULL ? node_tag(node, "flags") : NULL;
    struct strings given = tagged != NULL ? flags_of(run, tagged->operand) : (struct strings){0};

    return strings_split(run->arena,
                         tagged != NULL ? strings_join(run->scratch, &given, " ") : run->flags.data,
                         " ");
}

static bool check(struct checker *checker, struct node *node)
{
    const struct argument *names = node->operands[0];

    if (names == NULL)
        return true;
    EACH (name, &names->strings)
        if (!variable_check_name(checker, names->at, *name))
            return false;
    return script_requires(checker->script, "variables") ||
           FAIL_CHECK(checker, names->at, "this needs: require \"variables\";");
}

static bool act(struct run *run, const struct node *node)
{
    const struct argument *name = node->operands[0];
    struct text *variable =
        name != NULL ? variable_named(run, name->strings.items[0].data) : &run->flags;
    struct strings given = flags_of(run, node->operands[1]), before = {0}, after = {0};
    bool removes = equal_nocase(node->name, "removeflag");

    if (name != NULL && variable == NULL)
        return FAIL_RUN(run, node, "there are too many variables");
    if (!equal_nocase(node->name, "setflag"))
        add_flags(run->scratch, &before, variable->data);
    EACH (flag, &before)
        if (!removes || !strings_have_nocase(&given, *flag))
            strings_add(run->scratch, &after, *flag);
    if (!removes)
        add_flags(run->scratch, &after, strings_join(run->scratch, &given, " "));
    variable_assign(variable, bytes_of(strings_join(run->scratch, &after, " ")));
    return true;
}

static bool offer_flags(struct match *match, const struct text *variable)
{
    struct strings flags = {0};

    add_flags(match->run->scratch, &flags, variable != NULL ? variable->data : "");
    EACH (flag, &flags)
        if (!match_offer(match, bytes_of(*flag)))
            return false;
    return true;
}

static bool test(struct run *run, const struct node *node, bool *truth)
{
    struct match match = match_start(run, node, node->operands[1]);
    struct values keys = {0};

    EACH (key, &match.keys) {
        struct strings words = strings_split(run->scratch, key->data, " ");

        EACH (word, &words)
            *PUSH(run->scratch, &keys) = bytes_of(*word);
    }
    match.keys = keys;
    if (node->operands[0] == NULL)
        return offer_flags(&match, &run->flags) && match_finish(&match, truth);
    EACH (name, &node->operands[0]->strings)
        if (!offer_flags(&match, variable_named(run, name->data)))
            return false;
    return match_finish(&match, truth);
}

static const struct word words[] = {
    {"setflag", "", "sL", act, .check = check},
    {"addflag", "", "sL", act, .check = check},
    {"removeflag", "", "sL", act, .check = check},
    {"hasflag", MATCH_GROUPS, "lL", .test = test, .check = check},
    {0},
};

const struct extension sieve_imap4flags = {"imap4flags", words,
                                           (const struct tag[]){{"flags", "flags", 'L'}, {0}}};
