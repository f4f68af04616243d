import pytest

from vineyard_planner.console.access import SECONDS_A_TRY, WRONG_TRIES, AccessControl
from vineyard_planner.console.credentials import TOKEN_FILE, TOKEN_VARIABLE, load_token, write_link
from vineyard_planner.model.errors import InputError


class Door:
    now_s = 0.0

    def __init__(self):
        self._access = AccessControl("right", clock=lambda: self.now_s)

    def status(self, address, token, **headers):
        refusal = self._access.check(address, {"Authorization": f"Bearer {token}", **headers})
        return refusal.status if refusal else 200


def test_a_guesser_learns_nothing_once_out_of_tries_and_hinders_nobody_else():
    door = Door()
    assert [door.status("guesser", n) for n in range(WRONG_TRIES + 2)][-3:] == [401, 429, 429]
    assert door.status("guesser", "right") == 429
    assert door.status("tablet", "right") == 200
    door.now_s += SECONDS_A_TRY
    assert [door.status("guesser", n) for n in range(2)] == [401, 429]
    door.now_s += SECONDS_A_TRY
    assert door.status("guesser", "right") == 200


def test_the_operator_is_not_locked_out_by_a_stray_script_or_another_site():
    door = Door()
    assert {door.status("tablet", n, Origin="http://other.example") for n in range(50)} == {403}
    assert door.status("tablet", "right") == 200
    assert [door.status("tablet", n) for n in range(50)][-1] == 429
    assert door.status("tablet", "right") == 200


def test_a_random_token_is_private_and_outlives_a_restart(tmp_path, monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, "")
    (tmp_path / "other").mkdir()
    token = load_token(tmp_path)
    assert len(token) >= 22 and load_token(tmp_path) == token != load_token(tmp_path / "other")
    link = write_link(tmp_path, "http://127.0.0.1:1/", token)
    assert link.read_text() == f"http://127.0.0.1:1/#token={token}\n"
    assert {file.stat().st_mode & 0o777 for file in (link, tmp_path / TOKEN_FILE)} == {0o600}


def test_a_given_token_is_written_nowhere(tmp_path, monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, "given-token\n")
    assert load_token(tmp_path) == "given-token"
    write_link(tmp_path, "http://127.0.0.1:1/", "given-token")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["http://127.0.0.1:1/\n"]


@pytest.mark.parametrize("held", [b"", b" \n", b"two\nlines", "sésame".encode(), b"\xff\x00"])
def test_a_token_that_fits_no_header_is_refused(tmp_path, monkeypatch, held):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    (tmp_path / TOKEN_FILE).write_bytes(held)
    with pytest.raises(InputError, match="printable ASCII"):
        load_token(tmp_path)
