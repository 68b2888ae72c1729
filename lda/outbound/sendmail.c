#include "lda/outbound/sendmail.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lda/system/child.h"
#include "mime/address.h"

/* MAIL_CONFIG is how one of several Postfix instances tells sendmail which one it is. */
struct strings sendmail_environment(struct arena *arena)
{
    static const char *const inherited[] = {"MAIL_CONFIG", "TZ"};
    struct strings environment =
        strings_split(arena, "PATH=/usr/sbin:/usr/bin:/sbin:/bin LANG=C", " ");

    EACH_ROW (name, inherited) {
        const char *value = getenv(*name);

        if (value != NULL)
            strings_add(arena, &environment, arena_format(arena, "%s=%s", *name, value));
    }
    return environment;
}

bool sendmail_submit(struct arena *arena, const struct config *config,
                     struct submission *submission, struct outcome *why)
{
    const char *program = config->outbound.sendmail;
    const char *sender = submission->sender[0] != '\0' ? submission->sender : "<>";
    const char *const fixed[] = {program, "-i", "-f", sender, "--"};
    struct strings arguments = {0};

    EACH_ROW (argument, fixed)
        strings_add(arena, &arguments, *argument);
    /* Postfix reads each argument as an address list, so each has to be one well-quoted address. */
    EACH (recipient, &submission->recipients)
        strings_add(arena, &arguments, address_canonical(arena, *recipient));

    struct child child = {.arguments = arguments,
                          .environment = sendmail_environment(arena),
                          .input = submission->fd,
                          .deadline = deadline_in(config->outbound.timeout),
                          .capture = CAPTURE_COMPLAINT};
    struct child_end end;

    if (!child_run(arena, &child, &end, why))
        return FAIL_AT(why, "outbound.sendmail");
    submission->doubtful = end.how != CHILD_EXITED;
    if (end.how == CHILD_TIMED_OUT)
        return FAIL(why, "4.3.0", "%s timed out (outbound.timeout)", program);
    if (end.complaint != NULL)
        return FAIL(why, "4.3.0", "%s %s", program, end.complaint);
    submission->accepted = submission->recipients;
    return true;
}

bool sendmail_check(const struct config *config, struct outcome *why)
{
    const char *program = config->outbound.sendmail;
    struct stat status;

    if (stat(program, &status) != 0)
        return FAIL_ERRNO(why, "outbound.sendmail: cannot run %s", program);
    errno = EISDIR;
    if (!S_ISREG(status.st_mode) || faccessat(AT_FDCWD, program, X_OK, AT_EACCESS) != 0)
        return FAIL_ERRNO(why, "outbound.sendmail: cannot run %s", program);
    return true;
}
