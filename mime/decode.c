#include "mime/decode.h"

#include <string.h>

#include "mime/base/utf8.h"
#include "mime/gmime.h"

/* GMime's parser recurses into groups, each of which starts at a colon. */
enum { COLON_LIMIT = 200 };

/* GMime turns A-labels into Unicode, and can give either form. */
static const char *as_written(InternetAddressMailbox *mailbox, const char *item)
{
    if (strcasestr(item, "xn--") != NULL)
        return internet_address_mailbox_get_idn_addr(mailbox);
    return internet_address_mailbox_get_addr(mailbox);
}

static void add_mailboxes(struct arena *arena, InternetAddressList *list, const char *item,
                          struct strings *addresses)
{
    for (int i = 0; i < internet_address_list_length(list); i++) {
        InternetAddress *address = internet_address_list_get_address(list, i);

        if (INTERNET_ADDRESS_IS_GROUP(address))
            add_mailboxes(arena,
                          internet_address_group_get_members(INTERNET_ADDRESS_GROUP(address)), item,
                          addresses);
        else
            strings_add(
                arena, addresses,
                address_canonical(arena, as_written(INTERNET_ADDRESS_MAILBOX(address), item)));
    }
}

bool decode_odd_address(struct arena *arena, const char *item, struct strings *addresses,
                        struct outcome *why)
{
    int colons = 0;

    (void)why;
    for (const char *at = item; *at != '\0'; at++)
        if (*at == ':' && ++colons > COLON_LIMIT)
            return true;
    gmime_start();

    InternetAddressList *list = internet_address_list_parse(NULL, item);
    if (list != NULL) {
        add_mailboxes(arena, list, item, addresses);
        g_object_unref(list);
    }
    return true;
}

struct strings decode_addresses(struct arena *arena, const char *value)
{
    struct strings addresses = {0};

    address_list_read(arena, value, decode_odd_address, &addresses, NULL);
    return addresses;
}

struct strings decode_address_fields(struct arena *arena, const struct header *header,
                                     const char *const *names)
{
    struct strings addresses = {0};

    EACH (field, header)
        if (field_is_one_of(field, names))
            address_list_read(arena, field_text(arena, field), decode_odd_address, &addresses,
                              NULL);
    return addresses;
}

struct strings decode_message_ids(struct arena *arena, const char *value)
{
    struct strings ids = {0};

    /* Taken as written, not as GMime would tidy them: the sender matches them byte for byte. */
    while ((value = strchr(value, '<')) != NULL) {
        size_t length = 1 + strcspn(value + 1, "<> \t");
        struct bytes id = {value, length + 1};
        bool fits_a_line = length > 1 && length < 900;

        if (value[length] == '>' && fits_a_line && is_printable(id))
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
