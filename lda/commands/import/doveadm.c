#include "lda/commands/import/doveadm.h"

#include <string.h>

#include "lda/commands/import/dovecot_tool.h"
#include "lda/commands/import/user_fields.h"

/* A filter may hold the protocol's name, so the question is put as a delivery would put it. */
static struct strings user_command(const struct doveadm *doveadm, struct arena *arena)
{
    const struct import *import = doveadm->import;
    struct strings arguments = strings_split(arena, "user -x", " ");

    strings_add(arena, &arguments,
                arena_format(arena, "%s=%s", import_spelling(import, "service", "protocol"),
                             import->top->name));
    return arguments;
}

static bool has_said(const struct child_end *result, const char *words)
{
    return strstr(result->output, words) != NULL || strstr(result->errors, words) != NULL;
}

/* Asks about those who count as known, and strikes out each that turns out not to be. */
static bool ask(const struct doveadm *doveadm, struct arena *arena, struct strings arguments,
                struct dovecot_users users, struct child_end *result, struct outcome *why)
{
    bool is_explained = false;

    strings_add(arena, &arguments, "--");
    EACH (user, &users)
        if (user->is_known)
            strings_add(arena, &arguments, user->name);
    if (!dovecot_tool_run(arena, "doveadm", doveadm->file, &arguments, result, why))
        return false;
    EACH (user, &users) {
        bool is_absent =
            has_said(result, arena_format(arena, "lookup: user %s doesn't exist\n", user->name));
        bool has_failed = has_said(
            result, arena_format(arena, "lookup(%s): Auth USER lookup failed", user->name));

        user->has_failed |= has_failed;
        if (is_absent || has_failed) {
            user->is_known = false;
            is_explained = true;
        }
    }

    /* This complaint names nobody. Among several users it shows as an answer that is missing. */
    if (has_said(result, "Error: cmd user:")) {
        is_explained = true;
        if (users.count == 1)
            users.items[0] = (struct dovecot_user){users.items[0].name, .has_failed = true};
    }
    return result->code == 0 || is_explained || dovecot_tool_blame(arena, "doveadm", result, why);
}

static size_t count_known(struct dovecot_users users)
{
    size_t count = 0;

    EACH (user, &users)
        count += user->is_known;
    return count;
}

/* The first that Dovecot knows, from "user" on. There has to be one. */
static struct dovecot_user *next_known(struct dovecot_user *user)
{
    while (!user->is_known)
        user++;
    return user;
}

/* A user's lines start with "uid", or with "user" before that. False if they do not add up. */
static bool share_fields(struct arena *arena, const char *output, struct dovecot_users users)
{
    struct bytes rest = bytes_of(output), line, name;
    struct dovecot_user *user = NULL;
    size_t left = count_known(users);
    bool follows_name = false;

    while (bytes_cut(&rest, '\n', &line)) {
        if (bytes_equal(line, "field\tvalue") || !bytes_contain(line, '\t'))
            continue;
        bytes_cut(&line, '\t', &name);

        bool starts = bytes_equal(name, "user") || (bytes_equal(name, "uid") && !follows_name);
        if (starts && left == 0)
            return false;
        if (starts) {
            user = next_known(user != NULL ? user + 1 : users.items);
            user->fields.count = 0;
            left--;
        }
        follows_name = bytes_equal(name, "user");
        if (user != NULL)
            *PUSH(arena, &user->fields) =
                (struct pair){bytes_string(arena, name), bytes_string(arena, line)};
    }
    return left == 0;
}

/* One line for each user, which starts with a mark so that it is never empty. */
static bool share_expansions(struct arena *arena, const char *output, size_t texts,
                             struct dovecot_users users)
{
    struct strings lines = strings_split(arena, output, "\n");
    struct dovecot_user *user = users.items;

    if (lines.count != count_known(users))
        return false;
    EACH (line, &lines) {
        user = next_known(user);
        user->expansions = strings_split(arena, *line, "\t");
        if (user->expansions.count != texts)
            return false;
        EACH (expansion, &user->expansions)
            ++*expansion;
        user++;
    }
    return true;
}

/* *adds_up is false if a line break or a tab in some value has made the answer ambiguous. */
static bool describe(const struct doveadm *doveadm, struct arena *arena, struct dovecot_users users,
                     bool *adds_up, struct outcome *why)
{
    struct strings expanding = user_command(doveadm, arena);
    struct child_end result;

    *adds_up = true;
    if (count_known(users) == 0)
        return true;
    if (!ask(doveadm, arena, user_command(doveadm, arena), users, &result, why))
        return false;
    *adds_up = share_fields(arena, result.output, users);
    if (!*adds_up || doveadm->texts.count == 0 || count_known(users) == 0)
        return true;
    strings_add(arena, &expanding, "-e");
    strings_add(arena, &expanding,
                arena_format(arena, "=%s", strings_join(arena, &doveadm->texts, "\t=")));
    if (!ask(doveadm, arena, expanding, users, &result, why))
        return false;
    *adds_up = share_expansions(arena, result.output, doveadm->texts.count, users);
    return true;
}

bool doveadm_describe(const struct doveadm *doveadm, struct arena *arena,
                      struct dovecot_users users, struct outcome *why)
{
    bool adds_up;

    /* doveadm would take these for wildcards, and Dovecot allows neither in a name. */
    EACH (user, &users)
        user->is_known = strpbrk(user->name, "*?") == NULL;
    if (!describe(doveadm, arena, users, &adds_up, why))
        return false;
    if (adds_up)
        return true;
    EACH (user, &users) {
        if (!describe(doveadm, arena, (struct dovecot_users){user, 1}, &adds_up, why))
            return false;
        if (!adds_up)
            user->fields.count = 0;
    }
    return true;
}

bool doveadm_list(const struct doveadm *doveadm, struct arena *arena, struct strings *names,
                  struct outcome *why)
{
    struct strings arguments = user_command(doveadm, arena);
    struct child_end result;

    strings_add(arena, &arguments, "*");
    if (!dovecot_tool_run(arena, "doveadm", doveadm->file, &arguments, &result, why))
        return false;
    if (result.code != 0)
        return dovecot_tool_blame(arena, "doveadm", &result, why);
    *names = strings_split(arena, result.output, "\n");
    return true;
}
