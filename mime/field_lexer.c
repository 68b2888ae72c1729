#include "mime/field_lexer.h"

#include <string.h>

static void skip_comments(struct lexer *lexer)
{
    size_t depth = 0;

    for (; *lexer->at != '\0'; lexer->at++) {
        if (*lexer->at == '(')
            depth++;
        else if (depth == 0 && strchr(" \t\r\n", *lexer->at) == NULL)
            return;
        else if (*lexer->at == ')')
            depth--;
        else if (*lexer->at == '\\' && lexer->at[1] != '\0')
            lexer->at++;
    }
    if (depth > 0)
        lexer->broken = true;
}

bool lexer_at_end(struct lexer *lexer)
{
    skip_comments(lexer);
    return *lexer->at == '\0';
}

bool lexer_take(struct lexer *lexer, char special)
{
    if (lexer_at_end(lexer) || *lexer->at != special)
        return false;
    lexer->at++;
    return true;
}

const char *lexer_word(struct lexer *lexer, const char *stops)
{
    struct text word = text_new(lexer->arena);
    bool quoted = false;

    skip_comments(lexer);

    const char *start = lexer->at;
    for (; *lexer->at != '\0'; lexer->at++) {
        if (*lexer->at == '"') {
            quoted = !quoted;
            continue;
        }

        bool ends_word =
            strchr(" \t\r\n()", *lexer->at) != NULL || strchr(stops, *lexer->at) != NULL;
        if (ends_word && !quoted)
            break;
        if (quoted && *lexer->at == '\\' && lexer->at[1] != '\0')
            lexer->at++;
        text_add_char(&word, *lexer->at);
    }
    if (quoted)
        lexer->broken = true;
    return lexer->at > start ? word.data : NULL;
}
