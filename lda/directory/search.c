#include "lda/directory/directory.h"

#include <string.h>

bool search_is_catch_all(const struct search *search)
{
    return search->setting == SETTING_ADDRESS && search->value[0] == '@';
}

/* RFC 4515 section 3. */
static void add_escaped(struct text *filter, const char *value)
{
    for (; *value != '\0'; value++) {
        unsigned char byte = (unsigned char)*value;

        if (byte < ' ' || byte >= 0x7f || strchr("*()\\", byte) != NULL)
            text_format(filter, "\\%02x", byte);
        else
            text_add_char(filter, *value);
    }
}

const char *search_filter(struct arena *arena, const struct config *config,
                          const struct search *search)
{
    const struct mapping *mapping = &config->mappings[search->setting];
    bool several = mapping->attributes.count > 1;
    struct text filter = text_new(arena);

    text_format(&filter, "(&%s%s", config->directory.filter, several ? "(|" : "");
    EACH (attribute, &mapping->attributes) {
        text_format(&filter, "(%s=", *attribute);
        add_escaped(&filter, mapping->prefixes.items[attribute - mapping->attributes.items]);
        add_escaped(&filter, search->value);
        text_add_char(&filter, ')');
    }
    text_add(&filter, several ? "))" : ")");
    return filter.data;
}

const char *search_filter_for_all(struct arena *arena, const struct config *config)
{
    return arena_format(arena, "(&%s(|(%s=*)))", config->directory.filter,
                        strings_join(arena, &config->mappings[SETTING_ADDRESS].attributes, "=*)("));
}
