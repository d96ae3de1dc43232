"""The process of a round that the desk has started. It reads an `Order`, and prints an `Ending`."""

import sys

from kowhai.desk.messages import explained
from kowhai.desk.runs import Ending, Order
from kowhai.errors import KowhaiError
from kowhai.files import unwinding_on_sigterm
from kowhai.flows.hosting.runtime import prefect_session
from kowhai.tasks.config.workspace import Workspace
from kowhai.warehouse.audit import acting_as


def carry_out(order: Order) -> Ending:
    """Run the round, with its progress on standard error."""
    try:
        with unwinding_on_sigterm(), acting_as(order.person), prefect_session(order.home):
            from kowhai.flows.round import forecast_round

            return Ending(version=forecast_round(Workspace(order.home), order.request))
    except KowhaiError as error:
        return Ending(error=explained(error))


if __name__ == "__main__":
    print(carry_out(Order.model_validate_json(sys.stdin.read())).model_dump_json())
