/*
 * What else is read from a Maildir: the names of records and folders, dovecot-keywords and
 * subscriptions. The input is a name and then a file's content. It works in ./maildir.
 */
#include "tests/fuzz/fuzz.h"

#include <fcntl.h>
#include <unistd.h>

#include "lda/maildir/keywords.h"
#include "lda/maildir/subscriptions.h"
#include "lda/state/records.h"
#include "lda/system/file.h"

static void put(const struct tree *tree, const char *name, struct bytes content)
{
    int fd;

    if (tree_open_file(tree, name, O_WRONLY | O_CREAT | O_TRUNC, &fd, &why))
        CLAIM(file_write(fd, content, name, &why) && file_close(&fd, name, &why));
}

static bool clear(void *context, const struct tree *tree, const char *name, struct outcome *unused)
{
    (void)context, (void)unused;
    return unlinkat(tree->fd, name, 0) == 0;
}

/* A file of any name must not make the sweep remove a record that still counts. */
static void try_record(struct arena *arena, const char *name)
{
    struct record live = record_of(arena, "mdn", "0", DAY);
    struct location place = {"maildir", "state"};
    struct tree records;
    bool truth;

    CLAIM(records_open(&records, arena, place, TREE_CREATE, &why));
    CLAIM(tree_visit(&records, clear, NULL, &why));
    CLAIM(record_claim(&records, live, &truth, &why) && truth);
    if (strchr(name, '/') == NULL)
        put(&records, name, bytes_of(""));
    tree_close(&records);
    CLAIM(records_open(&records, arena, place, TREE_CREATE, &why));
    CLAIM(record_exists(&records, live, &truth, &why) && truth);
    tree_close(&records);
}

static void fuzz(struct arena *arena, struct bytes input)
{
    const char *name = take_line(arena, &input), *directory;
    struct tree mailbox;
    char first, second;

    if (name == NULL)
        return;
    try_record(arena, name);
    CLAIM(tree_open(&mailbox, arena, "maildir", TREE_CREATE, &why));
    put(&mailbox, "dovecot-keywords", input);
    put(&mailbox, "subscriptions", input);

    struct strings keyword = {(const char *[]){"$MDNSent"}, 1};
    if (keywords_find_letters(&mailbox, &keyword, &first, &why))
        CLAIM(keywords_find_letters(&mailbox, &keyword, &second, &why) && first == second);
    struct mailbox plain = {arena, "maildir", .inbox = ""};
    CLAIM(naming_name(arena, &plain.naming, name) != NULL);
    if (naming_directory(arena, &plain.naming, name, &directory, &why) && directory[0] != '\0') {
        CLAIM(strchr(directory, '/') == NULL && subscriptions_add(&plain, directory, &why));
        CLAIM(naming_is_folder(arena, &plain.naming, directory));
    }
    tree_close(&mailbox);
}
