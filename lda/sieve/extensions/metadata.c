/*
 * The tests of IMAP annotations: RFC 5490 sections 3.3 to 4.2. Doorstep has no store of them, so
 * a test fails the script when a run reaches it, as in Dovecot without mail_attribute_dict. A mere
 * "false" would make "not metadataexists" act on annotations that the user does have.
 */
#include "lda/sieve/extensions/special_use.h"
#include "lda/sieve/match.h"

/* "folder" is NULL for the server. *value is NULL if there is no such annotation. */
static bool look_up(struct run *run, const struct node *node, const struct argument *folder,
                    struct bytes name, const char **value)
{
    *value = NULL;
    /* RFC 5464 section 3.2. */
    if (!bytes_have_prefix_nocase(name, "/private/") && !bytes_have_prefix_nocase(name, "/shared/"))
        return true;

    /* Dovecot takes these from its configuration, where they are empty by default. */
    bool is_server_setting =
        bytes_equal_nocase(name, "/shared/admin") || bytes_equal_nocase(name, "/shared/comment");
    if (folder == NULL && is_server_setting)
        return true;
    if (folder != NULL && bytes_equal_nocase(name, "/private/specialuse")) {
        *value = special_uses_of(run, run_string(run, folder).data);
        return true;
    }
    return FAIL_RUN(run, node, "Doorstep cannot read the annotation \"%s\"", name.data);
}

/* "operands" are the annotation's name and the keys. */
static bool test_value(struct run *run, const struct node *node, const struct argument *folder,
                       const struct argument *const *operands, bool *truth)
{
    const char *value;

    if (!look_up(run, node, folder, run_string(run, operands[0]), &value))
        return false;
    return value == NULL || match_one(run, node, operands[1], value, truth);
}

static bool test_exists(struct run *run, const struct node *node, const struct argument *folder,
                        const struct argument *list, bool *truth)
{
    struct values names = run_strings(run, list);
    const char *value;

    EACH (name, &names) {
        if (!look_up(run, node, folder, *name, &value))
            return false;
        if (value == NULL)
            return true;
    }
    *truth = true;
    return true;
}

static bool test_folder_value(struct run *run, const struct node *node, bool *truth)
{
    return test_value(run, node, node->operands[0], node->operands + 1, truth);
}

static bool test_folder_exists(struct run *run, const struct node *node, bool *truth)
{
    return test_exists(run, node, node->operands[0], node->operands[1], truth);
}

static bool test_server_value(struct run *run, const struct node *node, bool *truth)
{
    return test_value(run, node, NULL, node->operands, truth);
}

static bool test_server_exists(struct run *run, const struct node *node, bool *truth)
{
    return test_exists(run, node, NULL, node->operands[0], truth);
}

static const struct word folder_words[] = {
    {"metadata", MATCH_GROUPS, "SSL", .test = test_folder_value},
    {"metadataexists", "", "SL", .test = test_folder_exists},
    {0},
};

static const struct word server_words[] = {
    {"servermetadata", MATCH_GROUPS, "SL", .test = test_server_value},
    {"servermetadataexists", "", "L", .test = test_server_exists},
    {0},
};

const struct extension sieve_mboxmetadata = {"mboxmetadata", folder_words};
const struct extension sieve_servermetadata = {"servermetadata", server_words};
