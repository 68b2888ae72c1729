/*
 * What else is read from a Maildir: records and the names of folders, dovecot-keywords and
 * subscriptions. The input is a name and then a file's content. It works in ./maildir.
 */
#include "tests/fuzz/fuzz.h"

#include <fcntl.h>
#include <unistd.h>

#include "lda/ledger/effects.h"
#include "lda/maildir/keywords.h"
#include "lda/maildir/subscriptions.h"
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
    struct ledger ledger = {arena, "dn", .mailbox = "maildir", .directory = "state",
                            .records = TREE_CLOSED};
    struct record live = {"mdn", DAY, {&ledger.dn, 1}, .counts_for = DAY};
    bool won;

    CLAIM(ledger_open(&ledger, PLACE_MAILBOX, "", &ledger.records, &why));
    CLAIM(tree_visit(&ledger.records, clear, NULL, &why));
    CLAIM(ledger_claim(&ledger, &live, &won, &why) && won && ledger_confirm(&ledger, &live, &why));
    if (strchr(name, '/') == NULL)
        put(&ledger.records, name, bytes_of(""));
    ledger_close(&ledger);
    CLAIM(ledger_claim(&ledger, &live, &won, &why) && !won);
    ledger_close(&ledger);
}

/* Whatever a record of an unfinished delivery holds, what is added to it afterwards counts. */
static void try_effects(struct arena *arena, struct bytes content)
{
    struct ledger ledger = {arena, "dn", .mailbox = "unfinished", .directory = "state"};
    struct bytes mail = bytes_of("Subject: a\n\n");
    struct message message;
    struct effects first = {&ledger, .message = &message, .folder = TREE_CLOSED}, second = first;

    CLAIM(message_receive(&message, arena, input_from_bytes(&mail), &why));
    CLAIM(effects_sync(&first, &why));
    put(&first.folder, first.files.items->name, content);
    effects_confirm(&first, "send", "a b", "");
    CLAIM(effects_sync(&first, &why) && effects_recall(&second, PLACE_MAILBOX, &why));
    CLAIM(effects_have_any(&second));
    effects_close(&first);
    effects_close(&second);
    message_close(&message);
}

static void fuzz(struct arena *arena, struct bytes input)
{
    const char *name = take_line(arena, &input), *directory;
    struct tree mailbox;
    char first, second;

    if (name == NULL)
        return;
    try_record(arena, name);
    try_effects(arena, input);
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
