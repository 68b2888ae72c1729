#include "lda/sieve/extensions/special_use.h"

#include <string.h>

#include "mime/base/utf8.h"

#define NOT_A_USE "\"%s\" is not a special use, such as \"\\\\Junk\""

/* RFC 6154 section 6: a backslash and an IMAP atom. */
static bool is_use(struct bytes use)
{
    if (use.length < 2 || use.data[0] != '\\' || !is_ascii(use) || !is_printable(use))
        return false;
    return strpbrk(use.data + 1, " (){%*\"\\]") == NULL;
}

static bool check_uses(struct checker *checker, struct node *node, const struct argument *uses)
{
    (void)node;
    EACH (use, &uses->strings)
        if (checker_is_constant(checker, *use) && !is_use(*use))
            return FAIL_CHECK(checker, uses->at, NOT_A_USE, use->data);
    return true;
}

/* The first folder for this use, or NULL. With "wanted", only the folder of that name counts. */
static const char *folder_for(const struct run *run, struct bytes use, const char *wanted)
{
    EACH (pair, &run->host->config->sieve.special_use) {
        if (!bytes_equal_nocase(use, pair->name))
            continue;
        if (wanted == NULL || strcmp(wanted, pair->value) == 0)
            return pair->value;
    }
    return NULL;
}

const char *special_uses_of(struct run *run, const char *folder)
{
    struct strings uses = {0};

    EACH (pair, &run->host->config->sieve.special_use)
        if (strcmp(folder, pair->value) == 0)
            strings_add(run->scratch, &uses, pair->name);
    return uses.count > 0 ? strings_join(run->scratch, &uses, " ") : NULL;
}

bool special_use_choose(struct run *run, const struct node *node, struct sieve_filing *filing)
{
    struct values uses = run_tag_strings(run, node, "use");

    if (uses.count == 0)
        return true;
    if (!is_use(uses.items[0]))
        return FAIL_RUN(run, node, NOT_A_USE, uses.items[0].data);

    const char *folder = folder_for(run, uses.items[0], NULL);
    if (folder != NULL) {
        filing->folder = folder;
        filing->own_part = NULL;
        filing->creates = true;
    }
    return true;
}

static bool check_exists(struct checker *checker, struct node *node)
{
    return check_uses(checker, node, node->operands[1]);
}

static bool test_exists(struct run *run, const struct node *node, bool *truth)
{
    struct values folder = run_strings(run, node->operands[0]);
    struct values uses = run_strings(run, node->operands[1]);

    EACH (use, &uses) {
        if (!is_use(*use))
            return FAIL_RUN(run, node, NOT_A_USE, use->data);
        if (folder_for(run, *use, folder.count > 0 ? folder.items[0].data : NULL) == NULL)
            return true;
    }
    *truth = true;
    return true;
}

static const struct word words[] = {
    {"specialuse_exists", "", "sL", .test = test_exists, .check = check_exists},
    {0},
};

static const struct tag tags[] = {{"specialuse", "use", 'S', .check = check_uses}, {0}};

const struct extension sieve_special_use = {"special-use", words, tags};
