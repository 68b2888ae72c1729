#include "lda/directory/netstring.h"

enum { LONGEST_NUMBER = 20 };

static struct bytes spell(uint64_t number, char digits[static LONGEST_NUMBER])
{
    size_t start = LONGEST_NUMBER;

    do
        digits[--start] = (char)('0' + number % 10);
    while ((number /= 10) > 0);
    return (struct bytes){digits + start, LONGEST_NUMBER - start};
}

void netstring_add(struct text *frame, struct bytes word)
{
    char digits[LONGEST_NUMBER];

    text_add_bytes(frame, spell(word.length, digits));
    text_add_char(frame, ':');
    text_add_bytes(frame, word);
    text_add_char(frame, ',');
}

void netstring_add_string(struct text *frame, const char *string)
{
    netstring_add(frame, bytes_of(string));
}

void netstring_add_number(struct text *frame, uint64_t number)
{
    char digits[LONGEST_NUMBER];

    netstring_add(frame, spell(number, digits));
}

void netstring_add_list(struct text *frame, const struct strings *list)
{
    netstring_add_number(frame, list->count);
    EACH (item, list)
        netstring_add_string(frame, *item);
}

bool netstring_take(struct bytes *rest, struct bytes *word)
{
    uint64_t length;

    if (!bytes_take_number(rest, &length) || !bytes_have_prefix(*rest, ":"))
        return false;
    *rest = bytes_from(*rest, 1);
    if (length >= rest->length || rest->data[length] != ',')
        return false;
    *word = (struct bytes){rest->data, length};
    *rest = bytes_from(*rest, length + 1);
    return true;
}

bool netstring_take_string(struct arena *arena, struct bytes *rest, const char **string)
{
    struct bytes word;

    if (!netstring_take(rest, &word))
        return false;
    *string = bytes_string(arena, word);
    return true;
}

bool netstring_take_number(struct bytes *rest, uint64_t *number)
{
    struct bytes word;

    return netstring_take(rest, &word) && bytes_take_number(&word, number) && word.length == 0;
}

bool netstring_take_list(struct arena *arena, struct bytes *rest, struct strings *list)
{
    uint64_t count;

    if (!netstring_take_number(rest, &count))
        return false;
    for (; count > 0; count--)
        if (!netstring_take_string(arena, rest, PUSH(arena, list)))
            return false;
    return true;
}
