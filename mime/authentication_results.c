#include "mime/authentication_results.h"

#include "mime/field_lexer.h"

static const char *keyword(struct lexer *lexer)
{
    return lexer_word(lexer, ";=./");
}

static bool read_version(struct lexer *lexer, uint64_t *version)
{
    const char *word = keyword(lexer);
    struct bytes digits = bytes_of(word != NULL ? word : "");

    return bytes_take_number(&digits, version) && digits.length == 0;
}

/* A reasonspec or a propspec. Real servers also write "action=none", and leave values empty. */
static bool read_property(struct lexer *lexer, struct auth_result *result)
{
    const char *type = keyword(lexer), *name = NULL;

    if (type == NULL)
        return false;
    if (lexer_take(lexer, '.')) {
        name = keyword(lexer);
        if (name == NULL)
            return false;
    }
    if (!lexer_take(lexer, '='))
        return false;

    const char *value = lexer_word(lexer, ";");
    if (name != NULL)
        *PUSH(lexer->arena, result) =
            (struct auth_property){type, name, value != NULL ? value : ""};
    else if (equal_nocase(type, "reason"))
        result->reason = value;
    return true;
}

static bool at_end_of_result(struct lexer *lexer)
{
    return lexer_at_end(lexer) || *lexer->at == ';';
}

static bool read_result(struct lexer *lexer, struct auth_results *results)
{
    struct auth_result result = {.method = keyword(lexer), .version = 1};

    if (result.method == NULL || equal_nocase(result.method, "none"))
        return at_end_of_result(lexer);
    if (lexer_take(lexer, '/') && !read_version(lexer, &result.version))
        return false;
    if (!lexer_take(lexer, '='))
        return false;
    result.result = keyword(lexer);
    if (result.result == NULL)
        return false;

    struct auth_result *kept = PUSH(lexer->arena, results);
    *kept = result;
    while (!at_end_of_result(lexer))
        if (!read_property(lexer, kept))
            return false;
    return true;
}

static bool read_field(struct lexer *lexer, struct auth_results *results)
{
    results->authserv_id = lexer_word(lexer, ";");
    if (results->authserv_id == NULL)
        return false;
    if (!at_end_of_result(lexer) && !read_version(lexer, &results->version))
        return false;
    while (lexer_take(lexer, ';'))
        if (!read_result(lexer, results))
            return false;
    return lexer_at_end(lexer) && !lexer->broken;
}

struct auth_results auth_results_parse(struct arena *arena, const char *value)
{
    struct lexer lexer = {arena, value};
    struct auth_results results = {.version = 1};

    results.well_formed = read_field(&lexer, &results);
    return results;
}
