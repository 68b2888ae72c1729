#include "lda/maildir/naming.h"
#include "mime/base/utf8.h"
#include "tests/unit/unit.h"

static const struct naming plain = {0};
static const struct naming slashed = {.separator = '/'};
static const struct naming escaped = {.separator = '/', .escape = '^'};
static const struct naming prefixed = {.separator = '.', .prefix = "INBOX."};
static const struct naming nested = {LAYOUT_FS};
static const struct naming nested_escaped = {LAYOUT_FS, .escape = '^'};
static const struct naming raw = {LAYOUT_FS, FOLDERS_IN_UTF8, '.', '\\'};

struct example {
    const struct naming *naming;
    const char *name;
    const char *directory;
};

TEST(names_become_the_directories_that_dovecot_opens)
{
    static const struct example examples[] = {
        {&plain, "inbox", ""},
        {&plain, "A/B", ".A.B"},
        {&plain, "A.B", ".A.B"},
        {&plain, "Inbox/Work", ".INBOX.Work"},
        {&plain, "Inboxes/inbox", ".Inboxes.inbox"},
        {&plain, "R&D", ".R&-D"},
        {&plain, "Entwürfe", ".Entw&APw-rfe"},
        {&plain, "台北/日本語", ".&U,BTFw-.&ZeVnLIqe-"},
        {&plain, "😀", ".&2D3eAA-"},
        {&slashed, "inbox/a", ".INBOX.a"},
        {&escaped, "Shops/shop.test", ".Shops.shop^2etest"},
        {&escaped, "~a^b/~c~", ".^7ea^5eb.^7ec~"},
        {&escaped, "..", ".^2e^2e"},
        {&prefixed, "inbox.Work", ".Work"},
        {&prefixed, "INBOX.inbox.Work", ".inbox.Work"},
        {&prefixed, "INBOX.INBOX", ""},
        {&prefixed, "INBOX.Inbox", ".Inbox"},
        {&nested_escaped, "../.", "^2e./^2e"},
        {&nested, "Inbox/shop.test", "INBOX/shop.test"},
        {&nested, "Lists/dovecot-news/subscriptions", "Lists/dovecot-news/subscriptions"},
        {&raw, "R&D.é/x", "R&D/é\\2fx"},
    };
    const char *directory;

    EACH_ROW (row, examples) {
        assert_true(naming_directory(&arena, row->naming, row->name, &directory, &why));
        assert_string_equal(directory, row->directory);
        assert_true(naming_is_folder(&arena, row->naming, directory));
    }
}

TEST(no_name_leaves_the_mailbox_or_takes_the_place_of_its_files)
{
    static const struct example examples[] = {
        {&plain, "."},          {&plain, ".."},
        {&plain, "../x"},       {&plain, "/etc"},
        {&plain, "a//b"},       {&plain, "a/"},
        {&plain, "~root"},      {&plain, "a\nb"},
        {&plain, "\xff"},       {&slashed, "shop.test"},
        {&prefixed, "Work"},    {&prefixed, "INBOX.a/b"},
        {&prefixed, "INBOX."},  {&nested, ".."},
        {&nested, "a/../../b"}, {&nested, "/etc"},
        {&nested, "a/cur"},     {&nested, "subscriptions"},
        {&nested, "tmp/a"},     {&nested, "a/dovecot-uidlist.lock"},
        {&raw, "a..b"},         {&nested, "mailboxes/INBOX/dbox-Mails"},
    };
    const char *directory;

    EACH_ROW (row, examples)
        assert_refused(naming_directory(&arena, row->naming, row->name, &directory, &why),
                       "folder");
}

static const char *random_level(void)
{
    static const char *const pieces[] = {"a", "&", "-", ".", "^", "^2e", "~", " ", "é", "語", "😀"};
    struct text level = text_new(&arena);

    for (size_t length = 1 + below(6); length > 0; length--)
        text_add(&level, pieces[below(COUNT(pieces))]);
    return level.data;
}

TEST(with_an_escape_character_every_name_survives_the_round_trip)
{
    for (int round = 0; round < 5000; round++) {
        const char *first = random_level(), *directory;
        const char *name = arena_format(&arena, "%s/%s", first, random_level());

        assert_true(naming_directory(&arena, &escaped, name, &directory, &why));
        assert_true(is_ascii(bytes_of(directory)));
        assert_string_equal(naming_name(&arena, &escaped, directory), name);
    }
}

RUN(CASE(names_become_the_directories_that_dovecot_opens),
    CASE(no_name_leaves_the_mailbox_or_takes_the_place_of_its_files),
    CASE(with_an_escape_character_every_name_survives_the_round_trip))
