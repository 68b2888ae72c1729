#include "lda/news/post.h"

#include <string.h>

#include "lda/news/nntp.h"
#include "lda/system/file.h"

struct posting {
    struct nntp nntp;
    const struct article *article;
    struct message *message;
};

struct draft {
    int fd;
    bool has_body;
};

/* RFC 3977 section 3.1.1. INN would cut the article there. */
static bool write_body(void *context, struct bytes piece, struct outcome *why)
{
    struct draft *draft = context;

    if (bytes_contain(piece, '\0'))
        return FAIL(why, "5.6.1", "the message holds a NUL byte, which a news article cannot");
    draft->has_body |= bytes_trim(piece).length > 0;
    return file_write(draft->fd, piece, "the article", why);
}

static bool offer(struct posting *posting, const char *id, struct outcome *why)
{
    struct message *message = posting->message;
    struct draft draft = {-1};
    bool ok = file_open_spool(&draft.fd, why) &&
              file_write(draft.fd, article_header(posting->nntp.arena, posting->article, id),
                         "the article", why) &&
              message_copy(message, message->header_length, write_body, &draft, why) &&
              (draft.has_body || write_body(&draft, bytes_of("\n(no text)\n"), why)) &&
              nntp_post(&posting->nntp, draft.fd, why);

    file_drop(&draft.fd);
    return ok;
}

/* Only the start counts, since a server repeats names from the article. */
static bool says(const struct nntp *nntp, const char *const *openings)
{
    for (; *openings != NULL; openings++)
        if (bytes_have_prefix_nocase(bytes_of(nntp->words), *openings))
            return true;
    return false;
}

/* POST has one code for every failure. INN adds the code that IHAVE would have had. */
static bool is_duplicate(const struct nntp *nntp)
{
    return nntp->code == 441 && strcasestr(nntp->words, " header") == NULL &&
           says(nntp,
                (const char *const[]){"435", "duplicate", "already", "article already", NULL});
}

static bool is_passing(const struct nntp *nntp)
{
    static const char *const openings[] = {
        "400",         "403",           "436",       "503", "can't send", "can't authorize",
        "can't start", "mailer exited", "try again", NULL};

    return nntp->code != 441 || says(nntp, openings) ||
           strcasestr(nntp->words, "local spool file") != NULL;
}

/* The id may be taken by another mail, or by the same mail to another entry. Only a retry may stop.
 */
static bool was_posted_before(struct posting *posting, const char *id, bool *posted,
                              struct outcome *why)
{
    struct nntp *nntp = &posting->nntp;
    struct text block = text_new(nntp->arena);

    if (!nntp_command(nntp, arena_format(nntp->arena, "HEAD %s", id), why) ||
        (nntp->code == 221 && !nntp_read_block(nntp, &block, why)))
        return false;

    struct header header = header_scan(nntp->arena, text_bytes(&block));
    *posted = equal_nocase(header_text(nntp->arena, &header, ARTICLE_OWN_ID_FIELD),
                           posting->article->own_id);
    return true;
}

static bool post_as(struct posting *posting, const char *id, struct outcome *why)
{
    const struct nntp *nntp = &posting->nntp;
    const char *own_id = posting->article->own_id;
    bool posted;

    if (!offer(posting, id, why))
        return false;
    if (nntp->code == 240)
        return true;
    if (is_duplicate(nntp))
        return id == own_id || (was_posted_before(posting, id, &posted, why) &&
                                (posted || post_as(posting, own_id, why)));
    return is_passing(nntp) ? nntp_unexpected(nntp, "the article", why)
                            : FAIL(why, "5.0.0", "the news server refused the article: %d %s",
                                   nntp->code, nntp->words);
}

static bool conclude(struct nntp *nntp, bool ok, struct outcome *why)
{
    nntp_close(nntp);
    return ok || (!outcome_is_permanent(why) &&
                  FAIL_AT(why, "news server %s", nntp->config->news.server.host));
}

bool news_post(struct arena *arena, const struct config *config, const struct article *article,
               struct message *message, struct outcome *why)
{
    struct posting posting = {.article = article, .message = message};
    bool ok = nntp_open(&posting.nntp, arena, config, why) &&
              post_as(&posting, article_id(arena, article), why);

    return conclude(&posting.nntp, ok, why);
}

bool news_try_server(struct arena *arena, const struct config *config, struct outcome *why)
{
    struct nntp nntp;

    return conclude(&nntp, nntp_open(&nntp, arena, config, why), why);
}
