"""What a kind whose readings are answers tells those who read or ask for them."""

from abc import abstractmethod

from suffice.items._item import Item, R


class Questionnaire(Item[R]):
    reading_form = "answers"

    @property
    @abstractmethod
    def questions(self) -> list[int]:
        """The numbers of those that are asked."""

    @property
    @abstractmethod
    def all_positive(self) -> bool:
        """If not, agreeing with an even question is bad."""
