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
    lexer->broken |= depth > 0;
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
        if (!quoted &&
            (strchr(" \t\r\n()", *lexer->at) != NULL || strchr(stops, *lexer->at) != NULL))
            break;
        lexer->at += quoted && *lexer->at == '\\' && lexer->at[1] != '\0';
        text_add_char(&word, *lexer->at);
    }
    lexer->broken |= quoted;
    return lexer->at > start ? word.data : NULL;
}
