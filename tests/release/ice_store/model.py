from dr_compiler import plugin


@plugin.models("ice_store")
def add_ice_stores(b):
    capacity, cop = b.each(lambda x: (x.capacity, x.cop))
    power = b.control("power", 0, b.each(lambda x: x.max_power))
    melt = b.control("melt", 0, b.each(lambda x: x.max_melt))
    soc = b.variable("soc", 0, 1)
    stored = capacity * (soc - plugin.previous(soc, b.start("soc")))
    b.constrain("ice", stored == b.step * (cop * power - melt), "Ice is made and melted.")
    return plugin.Contribution(power=power, fed=-melt)
