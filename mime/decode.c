#include "mime/decode.h"

#include <string.h>

#include "mime/base/utf8.h"
#include "mime/gmime.h"

/* GMime's parser of address lists recurses into groups, and can take quadratic time. */
enum { COLON_LIMIT = 200, VALUE_LIMIT = 16 << 10 };

char *decode_text(struct arena *arena, const char *value)
{
    gmime_start();
    return gmime_adopt(arena, g_mime_utils_header_decode_text(
                                  NULL, arena_copy(arena, value, strnlen(value, VALUE_LIMIT))));
}

/* GMime turns A-labels into Unicode. What was written in ASCII is turned back. */
static void add_mailboxes(struct arena *arena, InternetAddressList *list, bool ascii,
                          struct strings *addresses)
{
    for (int i = 0; i < internet_address_list_length(list); i++) {
        InternetAddress *item = internet_address_list_get_address(list, i);

        if (INTERNET_ADDRESS_IS_GROUP(item))
            add_mailboxes(arena, internet_address_group_get_members(INTERNET_ADDRESS_GROUP(item)),
                          ascii, addresses);
        else
            strings_add(arena, addresses,
                        arena_string(arena, (ascii ? internet_address_mailbox_get_idn_addr
                                                   : internet_address_mailbox_get_addr)(
                                                INTERNET_ADDRESS_MAILBOX(item))));
    }
}

static void add_addresses(struct arena *arena, const char *value, struct strings *addresses)
{
    int colons = 0;

    for (const char *at = value; *at != '\0'; at++)
        colons += *at == ':';
    gmime_start();

    InternetAddressList *list = colons <= COLON_LIMIT && strlen(value) <= VALUE_LIMIT
                                    ? internet_address_list_parse(NULL, value)
                                    : NULL;
    if (list != NULL) {
        add_mailboxes(arena, list, is_ascii(bytes_of(value)), addresses);
        g_object_unref(list);
    }
}

struct strings decode_addresses(struct arena *arena, const char *value)
{
    struct strings addresses = {0};

    add_addresses(arena, value, &addresses);
    return addresses;
}

struct strings decode_address_fields(struct arena *arena, const struct header *header,
                                     const char *const *names)
{
    struct strings addresses = {0};

    size_t total = 0;

    EACH (field, header)
        if (field_is_one_of(field, names) && (total += field->raw.length) <= VALUE_LIMIT)
            add_addresses(arena, field_text(arena, field), &addresses);
    return addresses;
}

struct strings decode_message_ids(struct arena *arena, const char *value)
{
    struct strings ids = {0};

    /* Taken as written, not as GMime would tidy them: the sender matches them byte for byte. */
    while ((value = strchr(value, '<')) != NULL) {
        size_t length = 1 + strcspn(value + 1, "<> \t");
        struct bytes id = {value, length + 1};

        if (value[length] == '>' && length > 1 && length < 900 && is_printable(id))
            strings_add(arena, &ids, bytes_string(arena, id));
        value += length;
    }
    return ids;
}

char *decode_media_type(struct arena *arena, const char *value)
{
    gmime_start();

    GMimeContentType *type =
        g_mime_content_type_parse(NULL, arena_copy(arena, value, strnlen(value, 1000)));
    char *name = gmime_adopt(arena, g_mime_content_type_get_mime_type(type));
    g_object_unref(type);
    return lower_case(arena, name);
}

bool decode_date(const char *value, time_t *when, long *offset)
{
    gmime_start();

    GDateTime *date = strlen(value) <= VALUE_LIMIT ? g_mime_utils_header_decode_date(value) : NULL;
    if (date == NULL)
        return false;
    *when = g_date_time_to_unix(date);
    *offset = g_date_time_get_utc_offset(date) / G_TIME_SPAN_SECOND;
    g_date_time_unref(date);
    return true;
}
