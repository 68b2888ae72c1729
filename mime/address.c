#include "mime/address.h"

#include <ctype.h>
#include <string.h>

#include "mime/base/utf8.h"
#include "mime/encode.h"

bool is_dot_string(const char *string, const char *punctuation)
{
    char previous = '.';

    for (; *string != '\0'; previous = *string++) {
        unsigned char byte = (unsigned char)*string;
        bool is_in_word = isalnum(byte) || byte >= 0x80 || strchr(punctuation, byte) != NULL;

        if (byte == '.' && previous == '.')
            return false;
        if (byte != '.' && !is_in_word)
            return false;
    }
    return previous != '.';
}

static bool is_enclosed(struct bytes bytes, char first, char last)
{
    return bytes.length >= 2 && bytes.data[0] == first && bytes.data[bytes.length - 1] == last;
}

static char *unquote(struct arena *arena, struct bytes local)
{
    if (!is_enclosed(local, '"', '"'))
        return bytes_string(arena, local);

    struct text plain = text_new(arena);
    for (size_t i = 1; i < local.length - 1; i++) {
        if (local.data[i] == '\\' && i + 2 < local.length)
            i++;
        text_add_char(&plain, local.data[i]);
    }
    return plain.data;
}

struct address address_split(struct arena *arena, const char *string)
{
    struct bytes rest = bytes_trim(bytes_of(string));
    struct bytes route;

    if (is_enclosed(rest, '<', '>'))
        rest = bytes_trim((struct bytes){rest.data + 1, rest.length - 2});
    if (bytes_have_prefix(rest, "@") && bytes_contain(rest, ':'))
        bytes_cut(&rest, ':', &route);

    const char *at = memrchr(rest.data, '@', rest.length);
    if (at == NULL || is_enclosed(rest, '"', '"'))
        return (struct address){unquote(arena, rest), NULL};

    size_t local = (size_t)(at - rest.data);
    return (struct address){unquote(arena, (struct bytes){rest.data, local}),
                            bytes_string(arena, bytes_from(rest, local + 1))};
}

char *address_join(struct arena *arena, struct address address)
{
    struct text joined = text_new(arena);

    if (address.local[0] == '\0' || is_dot_string(address.local, ATOM_PUNCTUATION))
        text_add(&joined, address.local);
    else
        encode_quoted(&joined, address.local);
    if (address.domain != NULL) {
        text_add_char(&joined, '@');
        text_add(&joined, address.domain);
    }
    return joined.data;
}

char *address_canonical(struct arena *arena, const char *string)
{
    return address_join(arena, address_split(arena, string));
}

bool domain_is_valid(const char *domain)
{
    size_t length = strlen(domain);

    if (length > 255 || !is_printable(bytes_of(domain)))
        return false;
    if (domain[0] == '[')
        return length > 2 && strspn(domain + 1, "0123456789abcdefABCDEF.:IPv") == length - 2 &&
               domain[length - 1] == ']';
    return is_dot_string(domain, "-_");
}

bool address_is_valid(const char *string)
{
    struct arena scratch = {0};

    if (!is_printable(bytes_of(string)) || strlen(string) > 512)
        return false;

    struct address address = address_split(&scratch, string);
    bool valid =
        address.local[0] != '\0' && address.domain != NULL && domain_is_valid(address.domain);
    arena_free(&scratch);
    return valid;
}

const char *address_domain(const char *string)
{
    const char *at = strrchr(string, '@');

    return at != NULL ? at + 1 : "";
}

const char *address_take_detail(struct arena *arena, struct address *address,
                                const char *delimiters)
{
    const char *local = address->local;
    size_t user = strcspn(local, delimiters);

    if (user == 0 || local[user] == '\0')
        return NULL;
    address->local = arena_copy(arena, local, user);
    return local + user + 1;
}

struct typed_address address_with_type(const char *address)
{
    return (struct typed_address){is_ascii(bytes_of(address)) ? "rfc822" : "utf-8", address};
}

bool typed_address_is_internet(struct typed_address typed)
{
    return equal_nocase(typed.type, "rfc822") || equal_nocase(typed.type, "utf-8");
}
