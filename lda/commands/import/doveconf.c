#include "lda/commands/import/doveconf.h"

#include <string.h>

#include "lda/commands/import/dovecot_tool.h"
#include "lda/config/dovecot_password.h"

/* Where the lines between one pair of braces go. */
struct frame {
    struct section *section; /* NULL if they are passed over */
    const char *kind, *name;
    const char *list[2]; /* the spellings of the list that they are lines of, or NULL */
    bool counts;         /* in this pass */
};

struct parser {
    struct arena *arena;
    struct bytes rest;
    const char *protocol; /* NULL in the pass that reads what holds for all */
};

static bool is_among(const char *word, const char *const *words)
{
    while (*words != NULL && strcmp(word, *words) != 0)
        words++;
    return *words != NULL;
}

static struct section *subsection(struct arena *arena, struct section *parent, const char *kind,
                                  const char *name)
{
    struct section **link = &parent->first;

    for (; *link != NULL; link = &(*link)->next)
        if (name[0] != '\0' && strcmp((*link)->kind, kind) == 0 && strcmp((*link)->name, name) == 0)
            return *link;
    *link = arena_alloc(arena, sizeof **link);
    **link = (struct section){kind, name, parent};
    return *link;
}

static bool is_for_protocol(const char *filter, const char *protocol)
{
    if (protocol == NULL)
        return false;
    if (filter[0] == '!')
        return strcmp(filter + 1, protocol) != 0;
    return strcmp(filter, protocol) == 0;
}

static struct frame enter(const struct parser *parser, struct frame outer, struct bytes heading)
{
    static const char *const elsewhere[] = {"service", "local", "local_name", "remote", NULL};
    static const char *const nameless[] = {"namespace", "userdb", "passdb", NULL};
    static const char *const mere_braces[] = {
        "plugin",      "maildir",       "ldap",          "ssl_client",  "userdb_ldap",
        "passdb_ldap", "userdb_static", "quota_maildir", "quota_count", NULL};
    struct frame inner = outer;
    struct bytes word = {"", 0};

    bytes_cut(&heading, ' ', &word);
    inner.kind = bytes_string(parser->arena, word);
    inner.name = dovecot_bare_value(parser->arena, heading);
    if (outer.section == NULL || outer.list[0] != NULL)
        return outer;
    if (is_among(inner.kind, elsewhere))
        return (struct frame){0};
    if (strcmp(inner.kind, "protocol") == 0) {
        outer.counts = true;
        return is_for_protocol(inner.name, parser->protocol) ? outer : (struct frame){0};
    }
    if (inner.name[0] == '\0' && is_among(inner.kind, mere_braces))
        return inner;
    if (inner.name[0] == '\0' && !is_among(inner.kind, nameless)) {
        inner.list[0] = inner.kind;
        inner.list[1] = arena_format(parser->arena, "%s_%s", outer.kind, inner.kind);
        return inner;
    }
    if (inner.name[0] == '\0' && !outer.counts)
        return (struct frame){0};
    inner.section = subsection(parser->arena, outer.section, inner.kind, inner.name);
    return inner;
}

/* doveconf puts a value in quotes if it could be misread, and always without a comment. */
static const char *unquoted(struct arena *arena, struct bytes text)
{
    text = bytes_trim(text);
    if (bytes_have_prefix(text, "\"") && text.data[text.length - 1] == '"')
        return dovecot_bare_value(arena, text);
    return bytes_string(arena, text);
}

static void add_setting(struct arena *arena, struct frame frame, struct bytes line)
{
    struct bytes left = {"", 0};

    bytes_cut(&line, '=', &left);

    const char *name = unquoted(arena, left);
    struct dovecot_setting *setting = PUSH(arena, &frame.section->settings);

    if (frame.list[0] != NULL)
        *setting = (struct dovecot_setting){frame.list[0], {frame.list[1], ""}, name};
    else
        *setting = (struct dovecot_setting){
            name,
            {arena_format(arena, "%s_%s", frame.kind, name),
             arena_format(arena, "%s_%s_%s", frame.kind, frame.name, name)}};
    setting->value = unquoted(arena, line);
}

static bool is_heading(struct bytes line)
{
    const char *equals = memmem(line.data, line.length, " = ", 3);

    if (line.data[line.length - 1] != '{')
        return false;
    return equals == NULL ||
           bytes_contain((struct bytes){line.data, (size_t)(equals - line.data)}, '"');
}

static void parse(struct parser parser, struct section *top)
{
    struct {
        struct frame *items;
        size_t count;
    } stack = {0};
    struct frame frame = {top, "", "", .counts = parser.protocol == NULL};
    struct bytes line;

    while (bytes_cut(&parser.rest, '\n', &line)) {
        line = bytes_trim(line);
        if (line.length == 0 || line.data[0] == '#')
            continue;
        if (bytes_equal(line, "}") && stack.count > 0) {
            frame = stack.items[--stack.count];
        } else if (is_heading(line)) {
            *PUSH(parser.arena, &stack) = frame;
            frame = enter(&parser, frame, (struct bytes){line.data, line.length - 1});
        } else if (frame.section != NULL && frame.counts) {
            add_setting(parser.arena, frame, line);
        }
    }
}

/* A protocol's own settings come last, wherever they are printed, so that they win. */
static struct section *settings_for(struct arena *arena, const char *text, const char *protocol)
{
    struct section *top = arena_alloc(arena, sizeof *top);

    *top = (struct section){"", protocol};
    parse((struct parser){arena, bytes_of(text), NULL}, top);
    parse((struct parser){arena, bytes_of(text), protocol}, top);
    return top;
}

bool doveconf_ask(struct doveconf *doveconf, struct arena *arena, const char *file,
                  struct outcome *why)
{
    /* Whatever is set, even to its default, and with passwords: ours has to be the same. */
    struct strings arguments = strings_split(arena, "-N -P", " ");
    struct child_end result;

    if (!dovecot_tool_run(arena, "doveconf", file, &arguments, &result, why))
        return false;
    if (result.code != 0)
        return dovecot_tool_blame(arena, "doveconf", &result, why);

    /* The first line: "# 2.3.19.1 (9b53102964): /etc/dovecot/dovecot.conf" */
    const char *line = arena_copy(arena, result.output, strcspn(result.output, "\n"));
    const char *colon = strstr(line, ": ");

    if (strncmp(line, "# ", 2) != 0 || colon == NULL)
        return FAIL_SETTING(why, "doveconf does not start with its version and file");
    doveconf->version = arena_copy(arena, line + 2, strcspn(line + 2, " :"));
    doveconf->file = colon + 2;
    doveconf->is_2_3 = strncmp(doveconf->version, "2.3.", 4) == 0;
    if (!doveconf->is_2_3 && strncmp(doveconf->version, "2.4.", 4) != 0)
        return FAIL_SETTING(why, "this is Dovecot %s, and only 2.3 and 2.4 are understood",
                            doveconf->version);
    doveconf->lda = settings_for(arena, result.output, "lda");
    doveconf->lmtp = settings_for(arena, result.output, "lmtp");
    return true;
}
