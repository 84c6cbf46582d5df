"""Notes as the English that a user would read."""

from service.outputs.wording.sentences import ENGLISH

said = ENGLISH.say
