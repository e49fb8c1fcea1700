import * as z from 'zod';
import { decimal, type RowOf, text } from '../../shared/job/columns';
import { defineJob } from '../../shared/job/job';
import { average, type Table } from '../../shared/transforms';

const columns = { vehicleId: text({ key: true }), fuelEfficiency: decimal() };

type Efficiency = Table<RowOf<typeof columns>>;

export function calcAverageEfficiency(observed: Efficiency): Efficiency {
  return observed.aggregate(['vehicleId'], (r) => ({ fuelEfficiency: average(r.fuelEfficiency) }));
}

/** The averages that stray from what is required, up or down, by at least the tolerance. */
export function findFaultyVehicles(
  averages: Efficiency,
  required: Efficiency,
  tolerance: number,
): Efficiency {
  return averages
    .join(required.lookup('vehicleId').rename({ fuelEfficiency: 'target' }), { on: 'vehicleId' })
    .filter((vehicle) => vehicle.fuelEfficiency.minus(vehicle.target).abs().gte(tolerance))
    .drop(['target']);
}

export const vehicles = defineJob({
  name: 'vehicles',
  description: 'Vehicles whose average fuel efficiency is too far from the required value',
  params: {
    tolerance: z.number().min(0).default(5).describe('The smallest difference that is a fault.'),
  },
  inputs: {
    observed: { files: ['vehicles_observed_efficiency', 'vehicle_observed_efficiency'], columns },
    required: { files: ['vehicles_required_efficiency', 'vehicle_required_efficiency'], columns },
  },
  outputs: {
    faulty_vehicles: {
      header: false,
      query: ({ observed, required }, { tolerance }) =>
        findFaultyVehicles(calcAverageEfficiency(observed), required, tolerance),
    },
  },
  chart: {
    title: 'Average efficiency of faulty vehicles',
    output: 'faulty_vehicles',
    label: 'vehicleId',
    value: 'fuelEfficiency',
  },
});
