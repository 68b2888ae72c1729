#include "lda/maildir/dbox.h"

#include <libgen.h>
#include <unistd.h>

static bool has(struct arena *arena, const char *path, const char *name)
{
    return access(arena_format(arena, "%s/%s", path, name), F_OK) == 0;
}

/* Both formats keep their folders in mailboxes/, but a new user may have no inbox yet. */
static bool is_dbox(struct arena *arena, const char *path, bool is_maildir)
{
    if (!has(arena, path, "mailboxes"))
        return false;
    if (!is_maildir && has(arena, path, "dovecot-uidvalidity"))
        return true;
    if (!has(arena, path, "mailboxes/INBOX/dbox-Mails"))
        return false;
    /* Dovecot makes this list in a Maildir that it reads, as after a conversion in place. */
    return !has(arena, path, "dovecot-uidlist");
}

bool dbox_check_absent(struct arena *arena, const char *path, bool is_maildir, struct outcome *why)
{
    static const char *const neighbours[] = {"", "/mdbox", "/sdbox", "/dbox"};

    if (is_dbox(arena, path, is_maildir))
        return FAIL_SETTING(why, "%s is an mdbox or sdbox, and Doorstep writes only Maildirs",
                            path);
    if (is_maildir)
        return true;

    const char *home = dirname(arena_string(arena, path));
    EACH_ROW (neighbour, neighbours) {
        const char *other = arena_format(arena, "%s%s", home, *neighbour);

        if (is_dbox(arena, other, false))
            return FAIL_SETTING(why, "the mail is in the mdbox or sdbox %s, and %s is no Maildir",
                                other, path);
    }
    return true;
}
