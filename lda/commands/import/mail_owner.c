#include "lda/commands/import/mail_owner.h"

#include <grp.h>
#include <pwd.h>
#include <string.h>

const char *mail_owner_numbers(struct arena *arena, const char *user, const char *group)
{
    const struct passwd *account = getpwnam(user);
    const struct group *named = getgrnam(group);

    if (named != NULL)
        group = arena_format(arena, "%u", named->gr_gid);
    if (account == NULL)
        return arena_format(arena, "%s:%s", user, group);
    if (group[0] == '\0')
        group = arena_format(arena, "%u", account->pw_gid);
    return arena_format(arena, "%u:%s", account->pw_uid, group);
}

const char *mail_owner_account(struct arena *arena, const char *user, const char *group)
{
    const char *numbers = mail_owner_numbers(arena, user, group);

    if (getpwnam(user) != NULL && strcmp(numbers, mail_owner_numbers(arena, user, "")) == 0)
        return user;
    return numbers;
}
