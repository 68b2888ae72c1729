#include "lda/system/identity.h"

#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <unistd.h>

#include "mime/base/text.h"

/* The highest number means "leave unchanged" to setresuid(2). */
static bool take_id(struct bytes *rest, unsigned *id)
{
    uint64_t number;

    if (!bytes_take_number(rest, &number) || number >= UINT32_MAX)
        return false;
    *id = (unsigned)number;
    return true;
}

/* "UID:GID" needs no name service. */
static bool read_pair(struct bytes rest, struct identity *identity)
{
    if (!take_id(&rest, &identity->uid) || !bytes_have_prefix(rest, ":"))
        return false;
    rest = bytes_from(rest, 1);
    return take_id(&rest, &identity->gid) && rest.length == 0;
}

static const struct passwd *find_account(const char *account)
{
    struct bytes rest = bytes_of(account);
    uid_t uid;

    if (take_id(&rest, &uid) && rest.length == 0)
        return getpwuid(uid);
    return getpwnam(account);
}

bool identity_find(const char *account, struct identity *identity, struct outcome *why)
{
    if (read_pair(bytes_of(account), identity))
        return true;

    const struct passwd *entry = find_account(account);
    if (entry == NULL)
        return FAIL_SETTING(why, "there is no account \"%s\"", account);
    *identity = (struct identity){entry->pw_uid, entry->pw_gid};
    return true;
}

/* "lasting" is what the real and saved ids become. */
static bool take_on(struct identity identity, struct identity lasting, struct outcome *why)
{
    if (identity.uid == 0 || identity.gid == 0)
        return FAIL_SETTING(why, "mail is never delivered as user or group 0");

    bool ok = setgroups(1, &identity.gid) == 0 &&
              setresgid(lasting.gid, identity.gid, lasting.gid) == 0 &&
              setresuid(lasting.uid, identity.uid, lasting.uid) == 0;
    return ok || FAIL_ERRNO(why, "cannot become user %u", identity.uid);
}

bool identity_become(struct identity identity, struct outcome *why)
{
    return take_on(identity, identity, why);
}

bool identity_borrow(struct identity identity, struct outcome *why)
{
    return take_on(identity, (struct identity){0, getgid()}, why);
}

void identity_give_back(void)
{
    if (seteuid(0) != 0 || setegid(getgid()) != 0 || setgroups(0, NULL) != 0)
        abort();
}
