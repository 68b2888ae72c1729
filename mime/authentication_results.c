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

    if (type == NULL || (lexer_take(lexer, '.') && (name = keyword(lexer)) == NULL) ||
        !lexer_take(lexer, '='))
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
    if ((lexer_take(lexer, '/') && !read_version(lexer, &result.version)) ||
        !lexer_take(lexer, '=') || (result.result = keyword(lexer)) == NULL)
        return false;

    struct auth_result *kept = PUSH(lexer->arena, results);
    *kept = result;
    while (!at_end_of_result(lexer))
        if (!read_property(lexer, kept))
            return false;
    return true;
}

struct auth_results auth_results_parse(struct arena *arena, const char *value)
{
    struct lexer lexer = {arena, value};
    struct auth_results results = {.authserv_id = lexer_word(&lexer, ";"), .version = 1};
    bool sound = results.authserv_id != NULL &&
                 (at_end_of_result(&lexer) || read_version(&lexer, &results.version));

    while (sound && lexer_take(&lexer, ';'))
        sound = read_result(&lexer, &results);
    results.well_formed = sound && lexer_at_end(&lexer) && !lexer.broken;
    return results;
}
