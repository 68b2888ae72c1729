#include "lda/config/quota_value.h"

#include <string.h>

#include "lda/config/settings.h"

static bool read_maildir_quota(struct bytes rest, struct settings *settings)
{
    uint64_t size = 0, messages = 0, number;
    struct bytes limit;

    if (rest.length == 0)
        return false;
    while (bytes_cut(&rest, ',', &limit)) {
        limit = bytes_trim(limit);
        if (!bytes_take_number(&limit, &number) || number > INT64_MAX / 2)
            return false;
        if (bytes_equal_nocase(limit, "S"))
            size = number;
        else if (bytes_equal_nocase(limit, "C"))
            messages = number;
        else
            return false;
    }
    settings->quota = size;
    settings->quota_messages = messages;
    return true;
}

static bool read_dovecot_limit(struct arena *arena, struct equation limit,
                               struct settings *settings, struct outcome *why)
{
    struct value value = {arena, limit.right};
    bool is_bare_number = limit.right[strspn(limit.right, "0123456789")] == '\0';

    if (equal_nocase(limit.left, "messages"))
        return value_number(&value, &settings->quota_messages, why);
    if (equal_nocase(limit.left, "bytes"))
        return value_size(&value, &settings->quota, why);
    if (!equal_nocase(limit.left, "storage"))
        return FAIL_SETTING(why, "\"%s\" is not storage, bytes or messages", limit.left);
    if (is_bare_number)
        value.text = arena_format(arena, "%sK", limit.right);
    return value_size(&value, &settings->quota, why);
}

bool value_quota(const struct value *value, void *slot, struct outcome *why)
{
    struct settings *settings = slot;
    struct bytes text = bytes_of(value->text);

    if (bytes_have_prefix(text, "*:")) {
        /* Dovecot's rule for all folders. */
        struct strings parts = strings_split(value->arena, value->text + 2, ":");
        struct equations limits =
            equations_split(value->arena, strings_join(value->arena, &parts, " "));

        if (limits.count == 0)
            return FAIL_SETTING(why, "\"*:\" is a quota rule without a limit");
        EACH (limit, &limits)
            if (!read_dovecot_limit(value->arena, *limit, settings, why))
                return false;
        return true;
    }
    if (read_maildir_quota(text, settings))
        return true;
    return value_size(value, &settings->quota, why);
}
