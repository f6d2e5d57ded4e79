import numpy as np

from dr_compiler import plugin


@plugin.controls("ice_store")
class IceStores(plugin.LocalController):
    def step(self, t, orders):
        fleet, timeline = self.fleet, self.fleet.site.timeline
        capacity, cop = fleet.each(lambda x: (x.capacity, x.cop))
        max_power, max_melt = fleet.each(lambda x: (x.max_power, x.max_melt))
        soc, morning = self.state("soc", t), timeline.minutes[t] < 12 * 60
        most_in = np.minimum(max_power, capacity * (1 - soc) / cop / timeline.step)
        most_out = np.minimum(max_melt, capacity * soc / timeline.step)
        for name, most, by_rule in (("power", most_in, morning), ("melt", most_out, not morning)):
            wanted = orders.of(fleet.labels, name, t, default=most * by_rule)
            self.controls[name][:, t] = np.minimum(wanted, most)

    def least_power(self, t, sacrifice):
        return 0.0

    def turn_down(self, t, power):
        self.controls["power"][:, t] = power
