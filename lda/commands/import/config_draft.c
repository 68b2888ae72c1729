#include "lda/commands/import/config_draft.h"

#include <string.h>

#include "lda/config/ini.h"
#include "mime/base/utf8.h"

enum { WIDTH = 100, LONGEST_QUOTE = 1000 };

static bool reads_back(struct arena *arena, const char *value)
{
    struct assignments list = {0};
    struct outcome ignored;

    return is_printable(bytes_of(value)) &&
           ini_read(arena, "draft", arena_format(arena, "key = %s\n", value), &list, &ignored) &&
           list.count == 1 && strcmp(list.items[0].value, value) == 0;
}

static void lose_value(struct draft *draft, const char *key, const char *value)
{
    draft_lose(draft, HARM_AS_PRINTED, key,
               "Doorstep's configuration cannot spell \"%s\" there, so it is left out.", value);
}

void draft_set(struct draft *draft, const char *key, const char *value, const char *comment)
{
    if (value == NULL)
        return;

    bool has_reference = strstr(value, "$ENV:") != NULL || strstr(value, "$SET:") != NULL;

    if (!has_reference && reads_back(draft->arena, value))
        *PUSH(draft->arena, &draft->lines) = (struct draft_line){key, value, comment};
    else
        lose_value(draft, key, value);
}

void draft_set_list(struct draft *draft, const char *key, const struct strings *items,
                    const char *barred, const char *if_empty, const char *comment)
{
    struct strings kept = {0};

    EACH (item, items) {
        if (strpbrk(*item, barred) != NULL)
            lose_value(draft, key, *item);
        else
            strings_add(draft->arena, &kept, *item);
    }
    draft_set(draft, key, kept.count > 0 ? strings_join(draft->arena, &kept, ", ") : if_empty,
              comment);
}

void draft_lose(struct draft *draft, enum harm harm, const char *setting, const char *format, ...)
{
    struct arena *arena = draft->arena;
    va_list arguments;

    va_start(arguments, format);
    struct loss loss = {
        harm, printable(arena, bytes_of(setting), LONGEST_QUOTE),
        printable(arena, bytes_of(arena_vformat(arena, format, arguments)), LONGEST_QUOTE)};
    va_end(arguments);

    EACH (known, &draft->losses)
        if (equal_nocase(known->setting, loss.setting) &&
            equal_nocase(known->consequence, loss.consequence))
            return;
    *PUSH(arena, &draft->losses) = loss;
}

size_t draft_harm_to_mail(const struct draft *draft)
{
    size_t count = 0;

    EACH (loss, &draft->losses)
        count += loss->harm != HARM_DIFFERENCE;
    return count;
}

struct strings draft_overrides(const struct draft *draft)
{
    struct strings overrides = {0};

    EACH (line, &draft->lines)
        strings_add(draft->arena, &overrides,
                    arena_format(draft->arena, "%s=%s", line->key, line->value));
    return overrides;
}

/* The first line starts with "first", and the others with "further". */
static void add_wrapped(struct text *out, const char *first, const char *further, const char *prose)
{
    struct strings words =
        strings_split(out->arena, printable(out->arena, bytes_of(prose), SIZE_MAX), " ");
    size_t start = out->length;

    text_add(out, first);
    EACH (word, &words) {
        if (word > words.items && out->length - start + strlen(*word) >= WIDTH) {
            start = out->length + 1;
            text_format(out, "\n%s", further);
        } else if (word > words.items) {
            text_add_char(out, ' ');
        }
        text_add(out, *word);
    }
    text_add_char(out, '\n');
}

void draft_step(struct draft *draft, const char *prose, const char *lines)
{
    struct arena *arena = draft->arena;
    struct strings typed = strings_split(arena, lines, "\n");
    struct text step = text_new(arena);

    add_wrapped(&step, "", "", prose);
    EACH (line, &typed)
        text_format(&step, "    %s\n", printable(arena, bytes_of(*line), LONGEST_QUOTE));

    struct strings all = strings_split(arena, step.data, "\n");
    strings_add_all(arena, &draft->steps, &all);
}

static void add_losses(struct text *out, const struct draft *draft, bool harms_mail,
                       const char *margin, const char *heading)
{
    struct arena *arena = draft->arena;

    EACH (loss, &draft->losses) {
        if ((loss->harm != HARM_DIFFERENCE) != harms_mail)
            continue;
        if (heading != NULL)
            text_format(out, "%s%s\n", margin, heading);
        heading = NULL;
        add_wrapped(out, arena_format(arena, "%s- ", margin), arena_format(arena, "%s  ", margin),
                    arena_format(arena, "%s: %s", loss->setting, loss->consequence));
    }
}

const char *draft_losses_text(const struct draft *draft, const char *margin)
{
    struct text out = text_new(draft->arena);

    add_losses(&out, draft, true, margin,
               "Do not switch yet. Not carried over, and mail would be misplaced or lost:");
    add_losses(&out, draft, false, margin, "Not carried over, and no mail is lost by it:");
    EACH (line, &draft->steps)
        text_format(&out, "%s%s\n", margin, *line);
    return out.data;
}

const char *draft_text(const struct draft *draft, const char *title)
{
    static const char *const sections[] = {"site",     "directory", "attributes", "units",
                                           "values",   "defaults",  "mailbox",    "folders",
                                           "quota",    "sieve",     "spamtest",   "virustest",
                                           "outbound", "report",    "serve"};
    struct text out = text_new(draft->arena);

    add_wrapped(&out, "# ", "# ", title);
    if (draft->losses.count + draft->steps.count > 0)
        text_format(&out, "#\n%s", draft_losses_text(draft, "# "));
    EACH_ROW (section, sections) {
        size_t length = strlen(*section);
        bool is_first = true;

        EACH (line, &draft->lines) {
            if (strncmp(line->key, *section, length) != 0 || line->key[length] != '.')
                continue;
            if (is_first)
                text_format(&out, "\n[%s]\n", *section);
            is_first = false;
            add_wrapped(&out, "# ", "# ", line->comment);
            text_format(&out, "%s =%s%s\n", line->key + length + 1,
                        line->value[0] != '\0' ? " " : "", line->value);
        }
    }
    return out.data;
}
