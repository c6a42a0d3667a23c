"""What every page for someone who is signed in starts from."""

import hmac
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Request, Response
from fastapi.responses import RedirectResponse

from suffice._errors import ForbiddenError, LimitError, SufficeError
from suffice.access._roles import Action, Key
from suffice.api._request import Bearer, TheStore, authenticate
from suffice.store._store import Store
from suffice.studies.recording._refusals import log_refusal
from suffice.studies.status._change_marks import change_marks
from suffice.studies.status._study_status import StudyStatus, study_and_status
from suffice.studies.storing._study import Study, open_study
from suffice.web._cookie import cookie_name, form_token, key_of_request
from suffice.web._form import Form, read_form
from suffice.web._rendering import render

_ROOM_FOR_FIELDS = 100_000


@dataclass(frozen=True)
class Page:
    request: Request
    store: Store
    viewer: Key
    form_token: str
    """Empty for a caller who shows a token, which no other site can make a browser do."""

    def open(self, study: str, action: Action = Action.READ_RESULTS) -> Study:
        return open_study(self.store, self.viewer, action, study)

    def status(self, study: str, action: Action = Action.READ_RESULTS) -> tuple[Study, StudyStatus]:
        return study_and_status(self.store, self.viewer, study, action)

    def show(self, template: str, error: SufficeError | None = None, **values: Any) -> Response:
        return render(template, error, page=self, **values)

    def pulse(self, study: str | None = None) -> str:
        """Take it before what the page shows, so that the page cannot miss a change."""
        self.viewer.require(Action.READ_RESULTS, study)
        with self.store.database.read() as connection:
            found = change_marks(connection, study).items()
        return str(hash(tuple(pulse for key, pulse in found if self.viewer.reaches(key))))

    @contextmanager
    def logging_refusals(self, study: str, sent: bytes) -> Iterator[None]:
        try:
            yield
        except SufficeError as error:
            log_refusal(self.store, self.viewer, study, error, sent)
            raise

    def attempt(
        self, act: Callable[[], Response], again: Callable[[SufficeError], Response]
    ) -> Response:
        """A refusal brings the form back as it was filled in."""
        try:
            done = act()
        except SufficeError as error:
            return again(error)
        if study := self.request.path_params.get("study"):
            self.request.app.state.on_record(study)
        return done


def go_to(path: str, done: str = "") -> Response:
    """`done` is a key of the messages in base.html."""
    return RedirectResponse(
        f"{path}{'&' if '?' in path else '?'}done={done}" if done else path, 303
    )


def public_url(store: Store, request: Request) -> str:
    return (store.settings.public_url or str(request.base_url)).rstrip("/")


def _page(request: Request, store: TheStore, bearer: Bearer) -> Page:
    if bearer is not None:
        page = Page(request, store, authenticate(store, bearer), "")
    else:
        cookie = request.cookies.get(cookie_name(store), "")
        page = Page(request, store, key_of_request(store, request), form_token(store, cookie))
    request.state.page = page
    return page


ThePage = Annotated[Page, Depends(_page)]


def _checked(page: Page, form: Form) -> Form:
    if not hmac.compare_digest(form["csrf"].encode(errors="replace"), page.form_token.encode()):
        raise ForbiddenError("that form is from an earlier sign-in; open the page again")
    return form


async def _posted(page: ThePage) -> Form:
    return _checked(page, await read_form(page.request, limit=page.store.settings.max_body_bytes))


async def _uploaded(page: ThePage) -> Form:
    page.viewer.require(Action.RECORD)
    limit, setting = page.store.settings.max_file_bytes, "max_file_bytes"
    too_large = LimitError("the file has too many bytes", setting=setting, limit=limit)
    try:
        form = await read_form(page.request, limit=limit + _ROOM_FOR_FIELDS, setting=setting)
    except LimitError as error:
        raise too_large from error
    if len(form.file) > limit:
        raise too_large
    return _checked(page, form)


Posted = Annotated[Form, Depends(_posted)]
Uploaded = Annotated[Form, Depends(_uploaded)]
