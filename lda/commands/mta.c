#include "lda/commands/mta.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lda/config/text_file.h"
#include "lda/limits.h"
#include "lda/outbound/sendmail.h"
#include "lda/system/child.h"

bool mta_run(struct arena *arena, const char *program, const char *arguments, int64_t timeout_ms,
             struct strings *lines, struct outcome *why)
{
    struct strings words = strings_split(arena, arguments, " ");
    struct child child = {.environment = sendmail_environment(arena),
                          .input = -1,
                          .deadline = deadline_in(timeout_ms),
                          .capture = CAPTURE_TEXT,
                          .text_limit = LIMIT_TEXT_FILE};
    struct child_end end;

    strings_add(arena, &child.arguments, program);
    strings_add_all(arena, &child.arguments, &words);

    bool ok = child_run(arena, &child, &end, why);
    if (ok && end.complaint != NULL)
        ok = FAIL(why, "4.3.0", "%s failed", strings_join(arena, &child.arguments, " "));
    *lines = strings_split(arena, ok ? end.output : "", "\n");
    return ok;
}

const char *mta_setting(struct arena *arena, const struct strings *lines, const char *name)
{
    EACH (line, lines) {
        struct bytes rest = bytes_of(*line), key;

        if (bytes_cut(&rest, '=', &key) && bytes_equal(bytes_trim(key), name))
            return bytes_string(arena, bytes_trim(rest));
    }
    return "";
}

const char *mta_find_postconf(struct arena *arena, const char *sendmail)
{
    const char *beside = arena_copy(arena, sendmail, (size_t)(strrchr(sendmail, '/') - sendmail));
    const char *path = getenv("PATH");
    struct strings folders =
        strings_split(arena, arena_format(arena, "%s:%s", beside, path != NULL ? path : ""), ":");

    EACH (folder, &folders) {
        const char *program = arena_format(arena, "%s/postconf", *folder);

        if (program[0] == '/' && access(program, X_OK) == 0)
            return program;
    }
    return NULL;
}

bool mta_read_smtpd_conf(struct arena *arena, struct strings *statements, struct outcome *why)
{
    const char *path =
        access("/etc/smtpd.conf", F_OK) == 0 ? "/etc/smtpd.conf" : "/etc/mail/smtpd.conf";
    char *text;

    *statements = (struct strings){0};
    if (!text_file_read(arena, path, LIMIT_TEXT_FILE, &text, why))
        return false;
    for (char *at = text; (at = strstr(at, "\\\n")) != NULL;)
        at[0] = at[1] = ' ';

    struct strings lines = strings_split(arena, text, "\n");
    EACH (line, &lines)
        strings_add(arena, statements,
                    bytes_string(arena, bytes_trim((struct bytes){*line, strcspn(*line, "#")})));
    return true;
}
