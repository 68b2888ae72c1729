#include "mime/tnef.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#include <ytnef.h>

enum { CPU_SECONDS = 2, NAME_LIMIT = 256, GUID_SIZE = 16 };

/* What the child hands back. The files' contents follow it, one after the other. */
struct listing {
    bool is_whole;
    size_t count;
    struct listed {
        char name[NAME_LIMIT];
        size_t length;
    } files[];
};

struct child {
    struct listing *listing;
    size_t limit;
    char *contents;
    size_t room;
};

bool tnef_starts(struct bytes content)
{
    return bytes_have_prefix(content, "\x78\x9f\x3e\x22");
}

static void add_file(struct child *child, const Attachment *attachment, variableLength data,
                     int skipped)
{
    const variableLength *title = &attachment->Title;

    if (data.data == NULL || data.size < skipped)
        data.size = skipped = 0;

    size_t length = (size_t)(data.size - skipped);
    if (child->listing->count == child->limit || length > child->room)
        _exit(0);

    struct listed *file = &child->listing->files[child->listing->count];
    if (title->data != NULL)
        snprintf(file->name, sizeof file->name, "%.*s", title->size, title->data);
    if (length > 0)
        child->contents = mempcpy(child->contents, data.data + skipped, length);
    child->room -= length;
    file->length = length;
    child->listing->count++;
}

static _Noreturn void unpack_in_child(struct child *child, struct arena *arena,
                                      struct bytes content)
{
    TNEFStruct tnef = {0};

    for (int number = 1; number < NSIG; number++)
        signal(number, SIG_DFL);
    sigprocmask(SIG_SETMASK, &(sigset_t){0}, NULL);
    close_range(0, ~0U, 0);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    setrlimit(RLIMIT_CPU, &(struct rlimit){CPU_SECONDS, CPU_SECONDS + 1});
    TNEFInitialize(&tnef);

    int result = TNEFParseMemory((BYTE *)bytes_string(arena, content), (long)content.length, &tnef);
    for (const Attachment *at = &tnef.starting_attach; at != NULL; at = at->next) {
        add_file(child, at, at->FileData, 0);

        /* The data may be a property instead. An attached message is an object, in TNEF again. */
        for (DWORD i = 0; i < at->MAPI.count; i++) {
            const MAPIProperty *property = &at->MAPI.properties[i];

            if (PROP_ID(property->id) == PR_ATTACH_DATA_OBJ && property->count > 0)
                add_file(child, at, property->data[0],
                         PROP_TYPE(property->id) == PT_OBJECT ? GUID_SIZE : 0);
        }
    }
    child->listing->is_whole = result == 0;
    _exit(0);
}

static bool run_child(struct child child, struct arena *arena, struct bytes content,
                      struct outcome *why)
{
    pid_t pid = fork();
    int status = 0;

    if (pid < 0)
        return FAIL_ERRNO(why, "cannot start a process to read TNEF");
    if (pid == 0)
        unpack_in_child(&child, arena, content);
    while (waitpid(pid, &status, 0) < 0)
        if (errno != EINTR)
            return FAIL_ERRNO(why, "cannot wait for the process that reads TNEF");
    /* The limit on its time sends another signal, so this one says nothing about the message. */
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL)
        return FAIL(why, "4.3.0", "the process that reads TNEF was killed");
    if (!child.listing->is_whole)
        return FAIL(why, "5.7.1", "a TNEF part of the message is too malformed to be inspected");
    return true;
}

bool tnef_unpack(struct arena *arena, struct bytes content, size_t limit, struct tnef_files *files,
                 struct outcome *why)
{
    size_t offset = sizeof(struct listing) + limit * sizeof(struct listed);
    size_t size = offset + content.length;
    void *shared = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    *files = (struct tnef_files){0};
    if (shared == MAP_FAILED)
        return FAIL_ERRNO(why, "cannot share memory with the process that reads TNEF");

    struct child child = {shared, limit, (char *)shared + offset, content.length};
    bool ok = run_child(child, arena, content, why);
    struct bytes rest = {child.contents, child.room};

    for (size_t i = 0; i < child.listing->count && i < limit; i++) {
        const struct listed *file = &child.listing->files[i];

        if (file->length > rest.length)
            break;
        *PUSH(arena, files) =
            (struct tnef_file){bytes_of(arena_copy(arena, file->name, NAME_LIMIT)),
                               {arena_copy(arena, rest.data, file->length), file->length}};
        rest = bytes_from(rest, file->length);
    }
    munmap(shared, size);
    return ok;
}
