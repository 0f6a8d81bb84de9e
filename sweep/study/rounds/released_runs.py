"""Keeps the runs of a calibration by release 851a03a in the results, though its rounds chose other points."""

import json
from dataclasses import replace

import numpy as np

from sweep.design.labels import SETTING
from sweep.store.files import container
from sweep.store.files.folder import Folder
from sweep.store.files.plans import Locator, read_plan
from sweep.store.runs.ledger import FAILED, OK, Ledger
from sweep.study.rounds.question_plans import CheckedQuestion, Points

_KEY = "released_plan"


def noting_released_plan(checked: CheckedQuestion, folder: Folder) -> CheckedQuestion:
    """Names the release's plan in the question's record, so that it is still known after a stop, and ever after."""
    earlier = folder.earlier()
    request = checked.study.request
    if earlier is None or "question" not in earlier.attrs:
        return checked
    old_record = json.loads(earlier.attrs["question"])
    record = json.loads(request.attrs["question"])
    is_released = old_record["kind"] == "calibrate" and "version" not in old_record
    plan_id = earlier.plan_id if is_released else old_record.get(_KEY)
    if not plan_id or record["kind"] != "calibrate":
        return checked
    attrs = request.attrs | {"question": json.dumps(record | {_KEY: plan_id})}
    return replace(checked, study=replace(checked.study, request=replace(request, attrs=attrs)))


def with_released_runs(checked: CheckedQuestion, points: Points, folder: Folder) -> Points:
    """Returns `points`, and then as round 0 the release's other finished runs of this model at these settings."""
    plan_id = json.loads(checked.study.request.attrs["question"]).get(_KEY)
    if not plan_id or folder.earlier() is None:
        return points
    try:
        released = read_plan(folder.plan_file(plan_id))
    except (FileNotFoundError, container.Damaged):  # overwritten
        return points
    axis = released.axes[0]
    if not points.columns.keys() <= axis.columns.keys():
        return points
    unused = np.ones(released.size, bool)
    chosen_again, _ = Locator(checked.study_of(points).plan).find(released, range(released.size))
    unused[chosen_again] = False
    setting = axis.labels.get(SETTING, np.zeros(released.size, int))
    rows = np.flatnonzero(unused & (setting < checked.settings.points))
    if not len(rows):
        return points
    others = Points(
        setting[rows], np.zeros(len(rows), int), {name: axis.columns[name][rows] for name in points.columns}
    )
    # With other fixed values, say, they are not runs of this question, and must not be made.
    manifest = replace(folder.manifest(), plan_id="")
    status = Ledger(folder, manifest, checked.study_of(Points.joined([points, others])).plan).refresh()
    is_finished = np.isin(status[len(points) :], (OK, FAILED))
    return Points.joined([points, others.where(is_finished)])
