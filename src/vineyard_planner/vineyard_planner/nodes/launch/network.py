"""Keeping a simulation's DDS traffic on loopback, and apart from any other's. No ROS import."""

import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from vineyard_planner.model.errors import InputError, require

_PROFILE = Path(__file__).with_name("loopback.xml")
_PRIVATE_DOMAINS = range(60, 101)
"""Their ports lie below Linux's ephemeral range, and robots are seldom set to them."""


def loopback_environment(domain: int) -> dict[str, str]:
    """ROS's own LOCALHOST range limits discovery, but still listens on every interface."""
    return {
        "ROS_DOMAIN_ID": str(domain),
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
        "FASTRTPS_DEFAULT_PROFILES_FILE": str(_PROFILE),
        "FASTDDS_DEFAULT_PROFILES_FILE": str(_PROFILE),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        # A robot's own shell sets these, and each would lead off this machine or undo the profile.
        "ROS_DISCOVERY_SERVER": "",
        "ROS_STATIC_PEERS": "",
        "ROS_LOCALHOST_ONLY": "",
        "ROS_SECURITY_ENABLE": "false",
    }


def require_domain(flag: str, domain: int) -> None:
    require(0 <= domain <= 101, f"{flag} takes a ROS domain from 0 to 101, not {domain}")


@contextmanager
def private_domain(wanted: int | None = None) -> Iterator[int]:
    """A domain that nothing on this machine uses, reserved until the block ends."""
    require_domain("--domain", wanted or 0)
    for domain in _PRIVATE_DOMAINS if wanted is None else [wanted]:
        with ExitStack() as stack:
            try:
                # An abstract socket is a lock that no crash can leave behind.
                lock = stack.enter_context(socket.socket(socket.AF_UNIX))
                lock.bind(f"\0vineyard-domain-{domain}")
                _require_no_participant(domain)
            except OSError:
                continue
            yield domain
            return
    if wanted is None:
        raise InputError("every ROS domain from 60 to 100 is in use. Name another with --domain.")
    raise InputError(f"ROS domain {wanted} is in use on this machine. Leave --domain out.")


def _require_no_participant(domain: int) -> None:
    """RTPS gives a domain's participants the discovery ports 7410 + 250·domain + 2·n."""
    for participant in range(32):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 7410 + 250 * domain + 2 * participant))
