/* Keeping passwords out of messages, also those that stand in the wrong place. */
#pragma once

#include "config/words.h"
#include "model/object.h"

bool kind_has_secret(enum kind kind);

/* Whether the words of a valid command give a password. */
bool words_hold_secret(struct words words);

/* Whether @word is, or is meant to be, a keyword that a password follows. */
bool word_announces_secret(const char *word);

/* config_hide_secrets(). With @all, each word may be a password, whatever the command. */
void secrets_hide(struct words words, bool all);
