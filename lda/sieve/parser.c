/* The grammar of RFC 5228 section 8.2, by recursive descent. */
#include "lda/sieve/lexer.h"

enum { NESTING_LIMIT = 64 };

static bool expect(struct scanner *scanner, char token, struct outcome *why)
{
    if (scanner->token != token)
        return FAIL_SCRIPT(why, scanner->start, "expected '%c'", token);
    return scanner_next(scanner, why);
}

static bool parse_argument(struct scanner *scanner, struct argument *argument, struct outcome *why)
{
    argument->at = scanner->start;
    if (scanner->token == '[') {
        argument->kind = ARGUMENT_LIST;
        do {
            if (!scanner_next(scanner, why))
                return false;
            if (scanner->token != TOKEN_STRING)
                return FAIL_SCRIPT(why, scanner->start, "expected a string");
            *PUSH(scanner->arena, &argument->strings) = scanner->text;
            if (!scanner_next(scanner, why))
                return false;
        } while (scanner->token == ',');
        return expect(scanner, ']', why);
    }
    if (scanner->token == TOKEN_NUMBER) {
        argument->kind = ARGUMENT_NUMBER;
        argument->number = scanner->number;
    } else {
        argument->kind = scanner->token == TOKEN_TAG ? ARGUMENT_TAG : ARGUMENT_STRING;
        *PUSH(scanner->arena, &argument->strings) = scanner->text;
    }
    return scanner_next(scanner, why);
}

/* A test, or a command up to its end. */
static bool parse_node(struct scanner *scanner, struct node *node, int depth, struct outcome *why)
{
    if (scanner->token != TOKEN_IDENTIFIER)
        return FAIL_SCRIPT(why, scanner->start, "expected the name of a command or test");
    if (depth > NESTING_LIMIT)
        return FAIL_SCRIPT(why, scanner->start, "blocks and tests are nested more than %d deep",
                           NESTING_LIMIT);
    node->name = scanner->text.data;
    node->at = scanner->start;
    if (!scanner_next(scanner, why))
        return false;
    while (scanner->token == '[' || scanner->token > TOKEN_IDENTIFIER)
        if (!parse_argument(scanner, PUSH(scanner->arena, &node->arguments), why))
            return false;
    if (scanner->token == TOKEN_IDENTIFIER)
        return parse_node(scanner, PUSH(scanner->arena, &node->tests), depth + 1, why);
    node->has_test_list = scanner->token == '(';
    if (!node->has_test_list)
        return true;
    do
        if (!scanner_next(scanner, why) ||
            !parse_node(scanner, PUSH(scanner->arena, &node->tests), depth + 1, why))
            return false;
    while (scanner->token == ',');
    return expect(scanner, ')', why);
}

static bool parse_commands(struct scanner *scanner, struct nodes *commands, int depth,
                           struct outcome *why)
{
    while (scanner->token != TOKEN_END) {
        if (depth > 0 && scanner->token == '}')
            break;

        struct node *command = PUSH(scanner->arena, commands);
        if (!parse_node(scanner, command, depth, why))
            return false;
        command->has_block = scanner->token == '{';
        if (command->has_block) {
            if (!scanner_next(scanner, why) ||
                !parse_commands(scanner, &command->block, depth + 1, why))
                return false;
        }
        if (!expect(scanner, command->has_block ? '}' : ';', why))
            return false;
    }
    return true;
}

bool script_parse(struct arena *arena, struct sieve_source source, struct nodes *commands,
                  struct outcome *why)
{
    struct scanner scanner = {arena, source.text, {arena_string(arena, source.name), 1, 1}};

    return scanner_next(&scanner, why) && parse_commands(&scanner, commands, 0, why);
}
