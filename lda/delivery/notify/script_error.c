#include "lda/delivery/notify/script_error.h"

#include "lda/maildir/tmp.h"

void script_error_record(struct delivery *delivery)
{
    struct arena *arena = delivery->arena;
    struct tree mailbox;
    struct outcome why;

    if (delivery->plan.script_error == NULL || delivery->recipient.mailbox == NULL)
        return;
    if (delivery->is_dry_run)
        return;

    const char *text =
        arena_format(arena, "%s\nNothing of that script took effect, and the message was kept.\n",
                     delivery->plan.script_error);
    if (!tree_open(&mailbox, arena, delivery->recipient.mailbox, TREE_CREATE, &why) ||
        !tmp_replace_file(&mailbox, "doorstep-sieve.log", bytes_of(text), 0, &why))
        log_warning(&delivery->log, "%s", why.text);
    tree_close(&mailbox);
}
