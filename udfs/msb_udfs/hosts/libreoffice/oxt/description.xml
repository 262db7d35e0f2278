<?xml version="1.0" encoding="UTF-8"?>
<description xmlns="http://openoffice.org/extensions/description/2006">
  <identifier value="org.msbxl.functions"/>
  <version value="@VERSION@"/>
  <display-name><name lang="en">msb-xl: multi-step barrier options</name></display-name>
</description>
