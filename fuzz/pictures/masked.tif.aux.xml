<PAMDataset>
  <PAMRasterBand band="2">
    <ColorInterp>Gray</ColorInterp>
  </PAMRasterBand>
</PAMDataset>
