#include "lda/system/identity.h"

#include <ctype.h>
#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <unistd.h>

#include "lda/system/file.h"

/* A longer /etc/passwd is left to the name service. */
enum { FILE_LIMIT = 16384 };

/* The highest number means "leave unchanged" to setresuid(2). */
static bool take_id(struct bytes *rest, unsigned *id)
{
    uint64_t number;

    if (!bytes_take_number(rest, &number) || number >= UINT32_MAX)
        return false;
    *id = (unsigned)number;
    return true;
}

static bool take_pair(struct bytes *rest, struct identity *identity)
{
    if (!take_id(rest, &identity->uid) || !bytes_have_prefix(*rest, ":"))
        return false;
    *rest = bytes_from(*rest, 1);
    return take_id(rest, &identity->gid);
}

static bool read_whole(const char *path, char *buffer, struct bytes *content)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    size_t length = 0;
    ssize_t got = -1;

    while (fd >= 0 && (got = file_read_some(fd, buffer + length, FILE_LIMIT - length)) > 0)
        length += (size_t)got;
    file_drop(&fd);
    *content = (struct bytes){buffer, length};
    return got == 0 && length < FILE_LIMIT;
}

/* An action in brackets could let a later source overrule the file. */
static bool starts_with_files(struct bytes sources)
{
    struct bytes first = {0};

    sources = bytes_trim(sources);
    bytes_cut(&sources, ' ', &first);
    return bytes_equal(first, "files") && !bytes_contain(sources, '[');
}

static bool files_come_first(struct bytes nsswitch)
{
    struct bytes line, database;
    bool found = false;

    while (bytes_cut(&nsswitch, '\n', &line)) {
        line = bytes_trim(line);
        if (!bytes_have_prefix(line, "passwd"))
            continue;
        bytes_cut(&line, ':', &database);
        if (!bytes_equal(database, "passwd") || !starts_with_files(line))
            return false;
        found = true;
    }
    return found;
}

/*
 * Setting up the name service costs a short process ten times as much as reading /etc/passwd, where
 * it would look first anyway. In any doubt this finds nothing, and the name service is asked.
 */
static bool find_local_account(const char *name, struct identity *identity)
{
    char buffer[FILE_LIMIT];
    struct bytes content, line, field, password;

    /* Lines that start with '#', '+' or '-' are no accounts. */
    if (!isalpha((unsigned char)name[0]))
        return false;
    if (!read_whole("/etc/nsswitch.conf", buffer, &content) || !files_come_first(content))
        return false;
    if (!read_whole("/etc/passwd", buffer, &content))
        return false;
    while (bytes_cut(&content, '\n', &line)) {
        if (!bytes_cut(&line, ':', &field) || !bytes_equal(bytes_trim(field), name))
            continue;
        /* What follows the name is PASSWORD:UID:GID:... */
        return bytes_equal(field, name) && bytes_cut(&line, ':', &password) &&
               take_pair(&line, identity) && bytes_have_prefix(line, ":");
    }
    return false;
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
    struct bytes rest = bytes_of(account);

    if (take_pair(&rest, identity) && rest.length == 0)
        return true;
    if (find_local_account(account, identity))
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
