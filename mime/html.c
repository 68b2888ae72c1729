#include "mime/html.h"

#include <cmark.h>
#include <ctype.h>
#include <string.h>

#include "mime/base/utf8.h"
#include "mime/charset.h"

#define BLANKS " \t\r\n\f"

enum { NO_BREAK_SPACE = 0xa0, REFERENCE_NAME_LIMIT = 32 };

/* Their content is not markup, and is not shown. */
static const char *const hidden_elements[] = {"script", "style", "title"};

/* These part words. Any other tag may stand inside one. */
static const char *const block_elements[] = {
    "address",    "article", "aside",  "blockquote", "body",   "br",  "button",
    "caption",    "center",  "dd",     "div",        "dl",     "dt",  "fieldset",
    "figcaption", "figure",  "footer", "form",       "h1",     "h2",  "h3",
    "h4",         "h5",      "h6",     "header",     "hr",     "img", "input",
    "li",         "main",    "nav",    "ol",         "option", "p",   "pre",
    "section",    "table",   "td",     "th",         "tr",     "ul"};

/* The soft hyphen, the zero-width space, the word joiner and the byte-order mark. */
static const int32_t invisible_characters[] = {0, 0xad, 0x200b, 0x2060, 0xfeff};

struct page {
    const char *at;
    const char *end;
    struct text *out;
    bool owes_space;
};

static void add_visible(struct page *page, struct bytes text)
{
    if (page->owes_space && page->out->length > 0)
        text_add_char(page->out, ' ');
    page->owes_space = false;
    text_add_bytes(page->out, text);
}

/* Takes one character from *rest. */
static void add_character(struct page *page, struct bytes *rest)
{
    const char *start = rest->data;
    int32_t code = utf8_take(rest);

    EACH_ROW (invisible, invisible_characters)
        if (code == *invisible)
            return;
    if (code == NO_BREAK_SPACE || strchr(BLANKS, *start) != NULL)
        page->owes_space = true;
    else
        add_visible(page, (struct bytes){start, (size_t)(rest->data - start)});
}

static void read_text(struct page *page)
{
    struct bytes rest = {page->at, (size_t)(page->end - page->at)};
    size_t plain = 0;

    while (rest.data[plain] > '<' && rest.data[plain] < 0x7f)
        plain++;
    if (plain > 0) {
        add_visible(page, (struct bytes){rest.data, plain});
        rest = bytes_from(rest, plain);
    } else {
        add_character(page, &rest);
    }
    page->at = rest.data;
}

/* Reads "&#228" or "&#xe4", and returns what follows it; or NULL. */
static const char *read_numbered(const char *at, struct text *meaning)
{
    bool is_hex = at[2] == 'x' || at[2] == 'X';
    const char *digits = is_hex ? at + 3 : at + 2;
    size_t count = strspn(digits, is_hex ? "0123456789abcdefABCDEF" : "0123456789");
    uint32_t code = 0;

    if (count == 0)
        return NULL;
    for (size_t i = 0; i < count && code <= 0x10ffff; i++)
        code = code * (is_hex ? 16 : 10) + (uint32_t)hex_value(digits[i]);

    bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
    if (code == 0 || code > 0x10ffff || is_surrogate)
        code = 0xfffd;
    if (code <= 0xff)
        code = charset_windows_1252((unsigned char)code);
    utf8_add(meaning, code);
    return digits + count;
}

/* CommonMark has all of HTML's names, and a document of one name is just that character. */
static bool look_up(struct bytes name, struct text *meaning)
{
    text_format(meaning, "&%.*s;", BYTES_ARGS(name));

    cmark_node *document = cmark_parse_document(meaning->data, meaning->length, CMARK_OPT_DEFAULT);
    const char *text =
        cmark_node_get_literal(cmark_node_first_child(cmark_node_first_child(document)));
    bool is_known = text != NULL && strcmp(text, meaning->data) != 0;

    text_set_length(meaning, 0);
    if (is_known)
        text_add(meaning, text);
    cmark_node_free(document);
    return is_known;
}

/* Reads "&auml", and returns what follows it; or NULL. */
static const char *read_named(const char *at, struct text *meaning)
{
    struct bytes name = {at + 1, 0};

    while (name.length < REFERENCE_NAME_LIMIT && isalnum((unsigned char)name.data[name.length]))
        name.length++;
    if (name.length < 2 || !look_up(name, meaning))
        return NULL;

    /* Browsers forgive a missing semicolon only after the old names, which are those of Latin-1. */
    struct bytes character = text_bytes(meaning);
    int32_t code = utf8_take(&character);
    bool is_old =
        (code >= NO_BREAK_SPACE && code <= 0xff) || strchr("&<>\"", meaning->data[0]) != NULL;
    if (name.data[name.length] != ';' && !is_old)
        return NULL;
    return name.data + name.length;
}

static bool read_reference(struct page *page, struct text *meaning)
{
    const char *after;

    text_set_length(meaning, 0);
    if (page->at[1] == '#')
        after = read_numbered(page->at, meaning);
    else
        after = read_named(page->at, meaning);
    if (after == NULL)
        return false;
    for (struct bytes rest = text_bytes(meaning); rest.length > 0;)
        add_character(page, &rest);
    page->at = *after == ';' ? after + 1 : after;
    return true;
}

/* Moves past the next "mark", or to the end. */
static void skip_past(struct page *page, const char *mark)
{
    const char *found = memmem(page->at, (size_t)(page->end - page->at), mark, strlen(mark));

    page->at = found != NULL ? found + strlen(mark) : page->end;
}

/* A '>' in a quoted value does not end the tag. */
static void skip_attributes(struct page *page)
{
    while (page->at < page->end) {
        char byte = *page->at++;

        if (byte == '>')
            return;
        if (byte != '=')
            continue;
        page->at += strspn(page->at, BLANKS);

        char quote[] = {*page->at, '\0'};
        if (quote[0] == '"' || quote[0] == '\'') {
            page->at++;
            skip_past(page, quote);
        } else {
            page->at += strcspn(page->at, BLANKS ">");
        }
    }
}

static struct bytes take_tag_name(struct page *page)
{
    struct bytes name = {page->at, strcspn(page->at, BLANKS "/>")};

    page->at += name.length;
    return name;
}

static void read_tag(struct page *page, bool is_end_tag)
{
    page->at += is_end_tag ? 2 : 1;

    struct bytes name = take_tag_name(page);
    skip_attributes(page);
    EACH_ROW (block, block_elements)
        if (bytes_equal_nocase(name, *block))
            page->owes_space = true;
    if (is_end_tag || page->at[-2] == '/')
        return;
    EACH_ROW (hidden, hidden_elements) {
        if (!bytes_equal_nocase(name, *hidden))
            continue;
        do
            skip_past(page, "</");
        while (page->at < page->end && !bytes_equal_nocase(take_tag_name(page), *hidden));
        skip_attributes(page);
    }
}

/* False for a '<' that is only text. */
static bool read_markup(struct page *page)
{
    const char *at = page->at;

    if (strncmp(at, "<!--", 4) == 0) {
        page->at += 2; /* "<!-->" is a whole comment */
        skip_past(page, "-->");
    } else if (isalpha((unsigned char)at[1])) {
        read_tag(page, false);
    } else if (at[1] == '/' && isalpha((unsigned char)at[2])) {
        read_tag(page, true);
    } else if (at[1] != '\0' && strchr("!?/", at[1]) != NULL) {
        skip_past(page, ">");
    }
    return page->at != at;
}

void html_add_text(struct text *out, struct bytes html)
{
    struct page page = {html.data, html.data + html.length, out};
    struct arena scratch = {0};
    struct text meaning = text_new(&scratch);

    while (page.at < page.end) {
        if (*page.at == '<' && read_markup(&page))
            continue;
        if (*page.at == '&' && read_reference(&page, &meaning))
            continue;
        read_text(&page);
    }
    arena_free(&scratch);
}
