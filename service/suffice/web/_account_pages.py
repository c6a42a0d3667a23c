"""Setting and changing one's own password."""

from fastapi import Request, Response

from suffice._errors import InvalidError, SufficeError, UnauthenticatedError
from suffice.access._passwords import change_password, has_password, person_of_link, set_password
from suffice.api._request import TheStore
from suffice.web._form import Form
from suffice.web._page import Page, Posted, ThePage, go_to
from suffice.web._rendering import page_router, render, sign_in_form
from suffice.web._sign_in_pages import SmallForm, signed_in, typed_twice

router = page_router()


@router.get("/password")
def password_form(store: TheStore, code: str = "") -> Response:
    """Opening the link uses nothing up, since mail and chat programs open links too."""
    try:
        name = person_of_link(store, code).name
    except UnauthenticatedError as error:
        return sign_in_form(store, error)
    return render("password.html", name=name, form=Form([("code", code)]))


@router.post("/password")
def choose_password(request: Request, store: TheStore, form: SmallForm) -> Response:
    try:
        name = person_of_link(store, form["code"]).name
        key = set_password(store, form["code"], typed_twice(form))
    except UnauthenticatedError as error:
        return sign_in_form(store, error)
    except InvalidError as error:
        return render("password.html", error, name=name, form=form)
    return signed_in(go_to("/"), request, store, key, "link")


def _account_page(page: Page, error: SufficeError | None = None, changed: bool = False) -> Response:
    can_change = has_password(page.store, page.viewer.name)
    return page.show("account.html", error, can_change=can_change, changed=changed)


@router.get("/account")
def account(page: ThePage) -> Response:
    return _account_page(page)


@router.post("/account")
def change_own_password(page: ThePage, form: Posted) -> Response:
    def act() -> Response:
        try:
            change_password(page.store, page.viewer, form["old"], typed_twice(form))
        except UnauthenticatedError as error:
            raise InvalidError(str(error)) from error
        return _account_page(page, changed=True)

    return page.attempt(act, lambda error: _account_page(page, error))


@router.get("/account/activity")
def note_activity(_: ThePage) -> Response:
    """A page calls this while someone types, so that a long form is not lost to the time-out."""
    return Response(headers={"Cache-Control": "no-store"})
