#include "lda/directory/question.h"

static void visit(void *context, const struct entry *entry)
{
    struct question *question = context;
    struct arena scratch = {0};
    struct member member;

    member_read(&member, &scratch, question->roster->config, entry, question->roster->domain);
    question->hear(question, &scratch, &member);
    arena_free(&scratch);
}

struct visitor question_visitor(struct question *question)
{
    return (struct visitor){visit, question};
}

void question_mark_answered(struct question *question, const char *value)
{
    struct arena *arena = question->roster->arena;

    if (word_set_find(&question->answered, value) == NULL)
        word_set_add(arena, &question->answered, arena_string(arena, value));
}

bool question_is_answered(const struct question *question, const char *value)
{
    return word_set_find(&question->answered, value) != NULL;
}

struct strings question_unanswered(const struct question *question, const struct strings *values)
{
    struct strings left = {0};

    EACH (value, values)
        if (!question_is_answered(question, *value))
            strings_add(question->roster->arena, &left, *value);
    return left;
}
