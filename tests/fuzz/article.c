/* Whatever the mail, its article has a header that a news server takes and does not obey. */
#include "tests/fuzz/fuzz.h"

#include "lda/news/article.h"

static void fuzz(struct arena *arena, struct bytes input)
{
    static const char *const required[] = {"Newsgroups", "From", "Subject", "Date", "Message-ID"};
    struct header mail = header_scan(arena, input);
    struct article article = {
        &mail, &(struct strings){(const char *[]){"a.b"}, 1}, "host", "a@b", "c@d.e", "<1@host>",
        1};
    struct bytes text = article_header(arena, &article, article_id(arena, &article)), line;
    struct header header = header_scan(arena, text);

    EACH_ROW (name, required)
        CLAIM(header_count(&header, *name) == 1);
    CLAIM(strcmp(header_text(arena, &header, "Newsgroups"), "a.b") == 0 &&
          header_find(&header, "Control") == NULL);
    EACH (field, &header)
        CLAIM(field->name.length > 0 && bytes_have_prefix(field->value, " "));
    while (bytes_cut(&text, '\n', &line))
        CLAIM(line.length <= 998 && bytes_trim(line).length > 0 && is_printable(line));
}
