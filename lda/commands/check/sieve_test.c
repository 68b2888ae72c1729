#include "lda/commands/check/sieve_test.h"

#include <fcntl.h>
#include <linux/landlock.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "lda/commands/import/dovecot_tool.h"
#include "lda/system/file.h"

struct call {
    const struct sieve_test *test;
    struct arena *arena;
    struct strings arguments;
    int input;
    struct outcome *why;
    struct child_end end;
    bool ok;
};

/* For good, for this thread and its children. */
static bool forbid_writing(struct outcome *why)
{
    uint64_t all = (LANDLOCK_ACCESS_FS_MAKE_SYM << 1) - 1;
    uint64_t writing = all & ~(LANDLOCK_ACCESS_FS_EXECUTE | LANDLOCK_ACCESS_FS_READ_FILE |
                               LANDLOCK_ACCESS_FS_READ_DIR);
    struct landlock_ruleset_attr rules = {.handled_access_fs = writing};
    struct landlock_path_beneath_attr null = {LANDLOCK_ACCESS_FS_WRITE_FILE,
                                              open("/dev/null", O_PATH | O_CLOEXEC)};
    int fd = (int)syscall(SYS_landlock_create_ruleset, &rules, sizeof rules, 0);
    bool ok = fd >= 0 &&
              syscall(SYS_landlock_add_rule, fd, LANDLOCK_RULE_PATH_BENEATH, &null, 0) == 0 &&
              prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
              syscall(SYS_landlock_restrict_self, fd, 0) == 0;

    file_drop(&(int){null.parent_fd});
    file_drop(&fd);
    return ok || FAIL_ERRNO(why, "sieve-test is not run without the kernel's Landlock");
}

static void *run_confined(void *context)
{
    struct call *call = context;

    call->ok = forbid_writing(call->why) &&
               dovecot_tool_feed(call->arena, "sieve-test", call->test->doveadm->file,
                                 &call->arguments, call->input, &call->end, call->why);
    return NULL;
}

/* Other plug-ins may write to a database, and even a test runs "filter" and "execute". */
static struct strings harmless_settings(struct arena *arena, const struct import *import)
{
    struct strings naming = strings_split(arena, "acl listescape mailbox_alias virtual", " ");
    struct strings places =
        strings_split(arena, "filter_bin filter_socket execute_bin execute_socket", " ");
    struct strings plugins = {0}, settings = {0};

    EACH (plugin, &import->plugins)
        if (strings_have_nocase(&naming, *plugin))
            strings_add(arena, &plugins, *plugin);
    strings_add(arena, &settings,
                arena_format(arena, "-omail_plugins=%s", strings_join(arena, &plugins, " ")));
    EACH (place, &places)
        strings_add(arena, &settings,
                    arena_format(arena, "-o%ssieve_%s_dir=/proc/none",
                                 import->doveconf.is_2_3 ? "plugin/" : "", *place));
    return settings;
}

/* With -u, sieve-test becomes the user before it opens a script or the message. */
static bool run(struct call *call, const struct strings *scripts, const char *message)
{
    const struct sieve_test *test = call->test;
    const char *words[] = {"-u", test->user,      "-f", test->sender, "-r", test->recipient,
                           "-a", test->recipient, "-t", "-"};
    struct arena *arena = call->arena;
    sigset_t sigchld, before;
    pthread_t thread;

    call->arguments = harmless_settings(arena, test->doveadm->import);
    strings_add_all(arena, &call->arguments, &(struct strings){words, COUNT(words)});
    for (size_t i = 0; i < scripts->count; i++) {
        strings_add(arena, &call->arguments, i + 1 < scripts->count ? "-s" : "--");
        strings_add(arena, &call->arguments, scripts->items[i]);
    }
    strings_add(arena, &call->arguments, message);

    /* The signal has to reach the thread that waits for it. */
    sigemptyset(&sigchld);
    sigaddset(&sigchld, SIGCHLD);
    sigprocmask(SIG_BLOCK, &sigchld, &before);
    if (pthread_create(&thread, NULL, run_confined, call) == 0)
        pthread_join(thread, NULL);
    else
        call->ok = FAIL(call->why, "4.3.0", "cannot start a thread");
    sigprocmask(SIG_SETMASK, &before, NULL);
    return call->ok;
}

static int by_text(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

void verdict_add(struct verdict *verdict, struct arena *arena, const char *action,
                 const char *folder, struct strings flags)
{
    struct strings sorted = {0};
    struct pair *slot = NULL;

    EACH (flag, &flags)
        if (!equal_nocase(*flag, "$MDNSent"))
            strings_add(arena, &sorted, lower_case(arena, *flag));
    if (sorted.count > 1)
        qsort(sorted.items, sorted.count, sizeof *sorted.items, by_text);
    if (folder != NULL)
        action =
            arena_format(arena, "store in %s", equal_nocase(folder, "INBOX") ? "INBOX" : folder);
    EACH (earlier, &verdict->actions)
        if (strcmp(earlier->name, action) == 0)
            slot = earlier;
    if (slot == NULL)
        slot = PUSH(arena, &verdict->actions);
    *slot = (struct pair){action, strings_join(arena, &sorted, " ")};
}

/* What follows the words, or NULL. */
static const char *after(const char *text, const char *words)
{
    const char *at = strstr(text, words);

    return at != NULL ? at + strlen(words) : NULL;
}

/* The trace has "LINE: COMMAND action" between the start and the end of each script. */
static void read_rules(struct arena *arena, const char *output, struct verdict *verdict)
{
    struct strings lines = strings_split(arena, output, "\n"), scripts = {0};

    EACH (line, &lines) {
        struct strings words = strings_split(arena, *line, " :;");
        const char *name = after(*line, "## Started executing script '");

        if (name != NULL)
            strings_add(arena, &scripts, arena_copy(arena, name, strcspn(name, "'")));
        else if (scripts.count > 0 && strstr(*line, "## Finished executing script '") != NULL)
            scripts.count--;
        else if (scripts.count > 0 && words.count > 2 && strcmp(words.items[2], "action") == 0)
            *PUSH(arena, &verdict->rules) = (struct pair){
                words.items[1],
                arena_format(arena, "%s:%s", scripts.items[scripts.count - 1], words.items[0])};
    }
}

/* Whether Dovecot has the folder, and lets the user store in it. In doubt it does. */
static bool can_store(const struct call *first, const char *folder)
{
    struct call call = {first->test, first->arena, .why = first->why};
    struct text script = text_new(call.arena);
    const char *path = "/dev/stdin";

    text_add(&script, "require \"mailbox\"; if not mailboxexists \"");
    text_add_escaped(&script, bytes_of(folder), "\"\\");
    text_add(&script, "\" { discard; }\n");

    bool ran = child_open_file(&call.input, call.why) &&
               file_write(call.input, text_bytes(&script), "a script", call.why) &&
               run(&call, &(struct strings){&path, 1}, path);
    file_drop(&call.input);
    return !ran || strstr(call.end.output, " * discard") == NULL;
}

/* sieve-test names a folder without trying it. */
static const char *folder_used(const struct call *call, const char *folder, bool creates)
{
    const struct import *import = call->test->doveadm->import;

    if (creates || dovecot_is_yes(section_own(import->top, "lda_mailbox_autocreate")))
        return folder;
    if (strings_have_nocase(&import->config.folders.create, folder))
        return folder;
    return equal_nocase(folder, "INBOX") || can_store(call, folder) ? folder : "INBOX";
}

/* One action, with the indented lines below it. A "keep" only hands on to a later script. */
static void read_action(const struct call *call, const char *item, struct verdict *theirs,
                        bool is_last_script)
{
    static const struct pair plain[] = {{"reject message", "reject"},
                                        {"send vacation message", "vacation"},
                                        {"send notification", "notify"},
                                        {"pipe message", "pipe"}};
    struct arena *arena = call->arena;
    const char *line = arena_copy(arena, item, strcspn(item, "\n"));
    const char *flags = after(item, "+ add IMAP flags:");
    const char *folder = after(line, "store message in folder: ");
    const char *address = after(line, "redirect message to: ");
    struct strings list = {0};

    if (flags != NULL)
        list = strings_split(arena, arena_copy(arena, flags, strcspn(flags, "\n")), " ");
    if (strcmp(line, "keep") == 0 && is_last_script)
        folder = call->test->kept_in;
    EACH_ROW (row, plain) {
        if (bytes_have_prefix(bytes_of(line), row->name)) {
            verdict_add(theirs, arena, row->value, NULL, list);
            return;
        }
    }
    if (folder != NULL)
        verdict_add(theirs, arena, NULL,
                    folder_used(call, folder, strstr(item, "+ create mailbox") != NULL), list);
    else if (address != NULL)
        verdict_add(theirs, arena,
                    arena_format(arena, "redirect to %s", lower_case(arena, address)), NULL, list);
}

bool sieve_test_ask(const struct sieve_test *test, struct arena *arena, struct verdict *theirs,
                    struct outcome *why)
{
    struct call call = {test, arena, .input = test->message, .why = why};

    *theirs = (struct verdict){0};
    if (test->scripts.count == 0) {
        read_action(&call, "keep", theirs, true);
        return true;
    }
    if (!run(&call, &test->scripts, "/dev/stdin"))
        return false;
    if (strstr(call.end.errors, " action: program `") != NULL)
        return FAIL(why, "4.3.0", "a script runs a program, which a replay does not");
    read_rules(arena, call.end.output, theirs);
    if (call.end.code != 0) {
        struct strings lines = strings_split(arena, call.end.errors, "\n");

        EACH (line, &lines)
            if (theirs->error == NULL && strstr(*line, "error: ") != NULL)
                theirs->error = *line;
        verdict_add(theirs, arena, NULL, "INBOX", (struct strings){0});
        return theirs->error != NULL || dovecot_tool_blame(arena, "sieve-test", &call.end, why);
    }
    for (const char *item = after(call.end.output, "\n * "), *next; item != NULL; item = next) {
        next = after(item, "\n * ");
        read_action(&call, next != NULL ? arena_copy(arena, item, (size_t)(next - item)) : item,
                    theirs, strstr(item, "\n## Executing script") == NULL);
    }
    return true;
}
