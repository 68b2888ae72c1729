/* What is read out of a header field or a page without a library: text, addresses, dates, names. */
#include "tests/fuzz/fuzz.h"

#include "mime/address_list.h"
#include "mime/date.h"
#include "mime/encoded_words.h"
#include "mime/html.h"
#include "mime/parameters.h"

static bool skip_odd(struct arena *arena, const char *item, struct strings *addresses,
                     struct outcome *unused)
{
    (void)arena, (void)addresses, (void)unused;
    CLAIM(item[0] != '\0');
    return true;
}

static void fuzz(struct arena *arena, struct bytes input)
{
    const char *value = bytes_string(arena, input), *text = decode_text(arena, value);
    struct strings addresses = {0}, names = parameters_named(arena, value, "name");
    struct text seen = text_new(arena);
    time_t when, again;
    long offset;

    CLAIM(utf8_is_valid(bytes_of(text)));
    CLAIM(address_list_read(arena, value, skip_odd, &addresses, &why));
    EACH (address, &addresses)
        CLAIM(strstr(value, *address) != NULL && strchr(*address, '@') != NULL);
    EACH (name, &names)
        CLAIM(utf8_is_valid(bytes_of(*name)));
    CLAIM(strchr(parameters_type(arena, value), ';') == NULL || strchr(value, '"') != NULL);
    if (decode_date(value, &when, &offset) && when > 0 && when < INT32_MAX)
        CLAIM(decode_date(date_text(arena, when), &again, &offset) && again == when);
    html_add_text(&seen, bytes_of(text));
    CLAIM(utf8_is_valid(text_bytes(&seen)) && strstr(seen.data, "  ") == NULL);
}
