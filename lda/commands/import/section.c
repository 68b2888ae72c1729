#include "lda/commands/import/section.h"

#include <string.h>

#define REFERENCE "$SET:"

static bool is_called(const struct dovecot_setting *setting, const char *name)
{
    return strcmp(setting->name, name) == 0 || equal_nocase(setting->spellings[0], name) ||
           equal_nocase(setting->spellings[1], name);
}

struct section *section_next(struct section *section, const char *kind)
{
    while (section != NULL && strcmp(section->kind, kind) != 0)
        section = section->next;
    if (section != NULL)
        section->was_read = true;
    return section;
}

void section_pass_over(struct section *section)
{
    EACH (setting, &section->settings)
        setting->was_read = true;
    section->first = NULL;
}

static const char *last_value(const struct section *section, const char *name)
{
    const char *value = NULL;

    EACH (setting, &section->settings) {
        if (setting->key != NULL || !is_called(setting, name))
            continue;
        setting->was_read = true;
        value = setting->value;
    }
    return value;
}

const char *section_own(const struct section *section, const char *name)
{
    const char *value = last_value(section, name);

    if (value == NULL || !bytes_have_prefix(bytes_of(value), REFERENCE))
        return value;
    while (section->parent != NULL)
        section = section->parent;

    const char *referred = last_value(section, value + strlen(REFERENCE));
    return referred != NULL ? referred : value;
}

const char *section_value(const struct section *section, const char *name, const char *fallback)
{
    const char *found = NULL;

    /* Those that are overridden count as read, too. */
    for (; section != NULL; section = section->parent) {
        const char *value = section_own(section, name);

        if (found == NULL)
            found = value;
    }
    return found != NULL ? found : fallback;
}

static struct strings without_word(struct arena *arena, const struct strings *words,
                                   const char *unwanted)
{
    struct strings rest = {0};

    EACH (word, words)
        if (strcmp(*word, unwanted) != 0)
            strings_add(arena, &rest, *word);
    return rest;
}

struct strings section_words(struct arena *arena, const struct section *section, const char *name)
{
    struct strings words = {0};

    EACH (setting, &section->settings) {
        if (!is_called(setting, name))
            continue;
        setting->was_read = true;
        if (setting->key == NULL) {
            words = strings_split(arena, setting->value, ", \t");
            continue;
        }
        words = without_word(arena, &words, setting->key);
        if (dovecot_is_yes(setting->value))
            strings_add(arena, &words, setting->key);
    }
    return words;
}

struct dovecot_settings section_lines(struct arena *arena, const struct section *section,
                                      const char *name)
{
    struct dovecot_settings lines = {0};

    EACH (setting, &section->settings) {
        if (setting->key == NULL || !is_called(setting, name))
            continue;
        setting->was_read = true;
        *PUSH(arena, &lines) = *setting;
    }
    return lines;
}

bool dovecot_is_yes(const char *value)
{
    return equal_nocase(value, "yes") || equal_nocase(value, "y") || equal_nocase(value, "1");
}
