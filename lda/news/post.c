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

static bool mentions(const struct nntp *nntp, const char *word)
{
    return strcasestr(nntp->words, word) != NULL;
}

/* POST has one code for every failure. INN adds the code that IHAVE would have had. */
static bool is_duplicate(const struct nntp *nntp)
{
    return nntp->code == 441 &&
           (bytes_start(bytes_of(nntp->words), "435") ||
            (mentions(nntp, "duplicate") && !mentions(nntp, "header")) ||
            mentions(nntp, "already have") || mentions(nntp, "already exists"));
}

static bool is_passing(const struct nntp *nntp)
{
    static const char *const codes[] = {"400", "403", "436", "503"};

    EACH_ROW (code, codes)
        if (bytes_start(bytes_of(nntp->words), *code))
            return true;
    return nntp->code != 441 || mentions(nntp, "try again") || mentions(nntp, "spool file") ||
           mentions(nntp, "mailer");
}

/* One mail to two entries is two articles with one id. A server that will not show it is believed.
 */
static bool find_in_other_groups(struct posting *posting, const char *id, bool *found,
                                 struct outcome *why)
{
    struct nntp *nntp = &posting->nntp;
    struct text block = text_new(nntp->arena);

    if (!nntp_command(nntp, arena_format(nntp->arena, "HEAD %s", id), why) ||
        (nntp->code == 221 && !nntp_read_block(nntp, &block, why)))
        return false;

    struct header header = header_scan(nntp->arena, text_bytes(&block));
    const char *value = header_text(nntp->arena, &header, "Newsgroups");
    struct strings groups = strings_split(nntp->arena, value != NULL ? value : "", ", \t");
    *found = false;
    EACH (group, posting->article->groups)
        *found |= value != NULL && !strings_have(&groups, *group);
    return true;
}

static bool post_as(struct posting *posting, const char *id, struct outcome *why)
{
    const struct nntp *nntp = &posting->nntp;
    const char *own_id = posting->article->own_id;
    bool is_taken = false;

    if (!offer(posting, id, why))
        return false;
    if (nntp->code == 240)
        return true;
    if (is_duplicate(nntp))
        return (id == own_id || find_in_other_groups(posting, id, &is_taken, why)) &&
               (!is_taken || post_as(posting, own_id, why));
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
