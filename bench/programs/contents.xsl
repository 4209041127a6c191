<?xml version="1.0"?>
<!-- XSLT: make a table of contents and a sorted index of links for a manual. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:key name="links" match="a" use="@href"/>
  <xsl:template match="/">
    <guide>
      <xsl:for-each select="//h2">
        <section number="{position()}" title="{translate(., ' ', '-')}">
          <xsl:copy-of select="following-sibling::ul[1]/li"/>
        </section>
      </xsl:for-each>
      <xsl:for-each select="//a[generate-id() = generate-id(key('links', @href)[1])]">
        <xsl:sort select="@href"/>
        <page name="{substring-before(@href, '.')}" uses="{count(key('links', @href))}">
          <xsl:value-of select="normalize-space(..)"/>
        </page>
      </xsl:for-each>
    </guide>
  </xsl:template>
</xsl:stylesheet>
