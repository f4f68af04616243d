"""From the coordinator's status to its message."""

from collections import defaultdict
from collections.abc import Sequence

from vineyard_msgs import msg

from vineyard_planner.fleet.messages import OTHER_PROTOCOL, PROTOCOL_VERSION
from vineyard_planner.fleet.station.contact import Contact
from vineyard_planner.fleet.station.status import FleetStatus, OrderStatus, RobotContact

_UNEXPLAINED = (Contact.NEVER_HEARD, Contact.OVERDUE)


def status_to_message(status: FleetStatus, other_protocol: Sequence[str]) -> msg.FleetStatus:
    """`other_protocol` names nodes whose states cannot be read, so their numbers are unknown."""
    holders = defaultdict(set)
    for row, robot in status.holds:
        holders[row].add(robot)
    for contact in status.contacts:
        for row in contact.reserved_rows:
            holders[row].add(contact.robot)
    return msg.FleetStatus(
        state=status.state,
        started=status.started,
        elapsed_s=float(status.elapsed_s),
        robots=len(status.contacts),
        held_rows=[msg.HeldRow(row=row, holders=sorted(holders[row])) for row in sorted(holders)],
        closed_rows=list(status.closed_rows),
        heard_robots=list(status.heard_robots),
        silent_robots=list(status.silent_robots),
        vines_adjusted=int(status.vines_adjusted),
        replans=status.replans,
        protocol=PROTOCOL_VERSION,
        contacts=[_contact(contact, other_protocol) for contact in status.contacts],
        orders=[_order(order) for order in status.orders],
    )


def lasting_part(status: FleetStatus) -> object:
    """Without what changes all the time. A change in the rest is published at once."""
    contacts = [
        (c.contact, c.fault, c.reserved_rows, c.trip, c.awaits_send_off) for c in status.contacts
    ]
    return status._replace(elapsed_s=0.0, vines_adjusted=0, contacts=()), contacts


def _contact(contact: RobotContact, other_protocol: Sequence[str]) -> msg.RobotContact:
    if other_protocol and contact.contact in _UNEXPLAINED:
        summary = f"not heard, and {', '.join(other_protocol)} cannot be read: {OTHER_PROTOCOL}"
        contact = contact._replace(contact=Contact.OTHER_PROTOCOL, fault=True, summary=summary)
    return msg.RobotContact(
        robot=contact.robot,
        contact=contact.contact.value,
        fault=contact.fault,
        summary=contact.summary,
        silent_s=float(contact.silent_s),
        due_in_s=[] if contact.due_in_s is None else [float(contact.due_in_s)],
        stop=[] if contact.stop is None else [contact.stop],
        row=[] if contact.row is None else [contact.row],
        reserved_rows=list(contact.reserved_rows),
        trip=contact.trip,
        trips=contact.trips,
        awaits_send_off=contact.awaits_send_off,
        vines_adjusted=contact.vines_adjusted,
    )


def _order(order: OrderStatus) -> msg.OperatorOrder:
    return msg.OperatorOrder(
        number=order.number,
        name=order.name,
        row=[] if order.row is None else [order.row],
        elapsed_s=float(order.elapsed_s),
        unheard_robots=list(order.unheard_robots),
        may_enter_robots=list(order.may_enter_robots),
    )
