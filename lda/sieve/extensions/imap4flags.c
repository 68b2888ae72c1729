/* The commands and the test of RFC 5232, and "mark" and "unmark" of its draft, "imapflags". */
#include "lda/sieve/flags.h"
#include "lda/sieve/match.h"

static bool check(struct checker *checker, struct node *node)
{
    const struct argument *names = node->operands[0];

    if (names == NULL)
        return true;
    EACH (name, &names->strings)
        if (!variable_check_name(checker, names->at, *name))
            return false;
    return true;
}

/* The flags in a variable. NULL names the internal one. */
static struct strings flags_in(struct run *run, const char *variable)
{
    struct strings flags = {0};

    flags_add(run->scratch, &flags,
              variable != NULL ? variable_text(run, variable) : run->flags.data);
    return flags;
}

static const char *variable_of(const struct node *node)
{
    return node->operands[0] != NULL ? node->operands[0]->strings.items[0].data : NULL;
}

static bool store(struct run *run, const struct node *node, struct strings flags)
{
    const char *joined = strings_join(run->scratch, &flags, " ");

    if (variable_of(node) != NULL)
        return variable_set(run, node, variable_of(node), bytes_of(joined));
    text_set_length(&run->flags, 0);
    text_add(&run->flags, joined);
    return true;
}

/* "mark" and "unmark" have no operand. */
static struct strings flags_given(struct run *run, const struct node *node)
{
    if (node->operands[1] == NULL)
        return strings_split(run->scratch, "\\Flagged", " ");
    return flags_of(run, node->operands[1]);
}

static bool act_set(struct run *run, const struct node *node)
{
    return store(run, node, flags_given(run, node));
}

static bool act_add(struct run *run, const struct node *node)
{
    struct strings flags = flags_in(run, variable_of(node)), given = flags_given(run, node);

    EACH (flag, &given)
        flags_add(run->scratch, &flags, *flag);
    return store(run, node, flags);
}

static bool act_remove(struct run *run, const struct node *node)
{
    struct strings flags = flags_in(run, variable_of(node)), given = flags_given(run, node);
    struct strings left = {0};

    EACH (flag, &flags)
        if (!strings_have_nocase(&given, *flag))
            strings_add(run->scratch, &left, *flag);
    return store(run, node, left);
}

static bool offer_flags(struct match *match, const char *variable)
{
    struct strings flags = flags_in(match->run, variable);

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
        return offer_flags(&match, NULL) && match_finish(&match, truth);
    EACH (name, &node->operands[0]->strings)
        if (!offer_flags(&match, name->data))
            return false;
    return match_finish(&match, truth);
}

static const struct word words[] = {
    {"setflag", "", "sL", act_set, .check = check},
    {"addflag", "", "sL", act_add, .check = check},
    {"removeflag", "", "sL", act_remove, .check = check},
    {"hasflag", MATCH_GROUPS, "lL", .test = test, .check = check},
    {0},
};

const struct extension sieve_imap4flags = {"imap4flags", words,
                                           (const struct tag[]){{"flags", "flags", 'L'}, {0}}};

static const struct word old_words[] = {
    {"mark", "", "", act_add}, {"unmark", "", "", act_remove}, {0}};

const struct extension sieve_imapflags = {"imapflags", old_words, .implies = "imap4flags"};
